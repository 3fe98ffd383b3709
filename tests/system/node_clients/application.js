// What an application does with a Node.js client: application.js LIBRARY MODE PORT.
'use strict';

const assert = require('node:assert/strict');

const [library, mode, portText] = process.argv.slice(2);
const [host, port] = ['127.0.0.1', Number(portText)];
const keys = Array.from({length: 30}, (_, i) => `${library}:${i}`);  // Some on every shard.
const tagged = (name) => `{${library}}:${name}`;

async function useIoredis() {
  const Redis = require('ioredis');
  const connect = () => (mode === 'cluster' ? new Redis.Cluster([{host, port}]) : new Redis(port, host));
  const [client, waiter, subscriber] = [connect(), connect(), connect()];

  await Promise.all(keys.map((key) => client.hset(key, {name: key, visits: 1})));
  for (const key of keys) assert.deepEqual(await client.hgetall(key), {name: key, visits: '1'});
  assert.deepEqual(await client.call('HEXPIRE', keys[0], 100, 'FIELDS', 1, 'name'), [1]);
  assert.deepEqual(
      await client.multi().zadd(tagged('z'), 1.5, 'a').sadd(tagged('s'), 'a', 'b')
          .zunion(2, tagged('z'), tagged('s'), 'WITHSCORES').exec(),
      [[null, 1], [null, 2], [null, ['b', '1', 'a', '2.5']]]);

  const job = waiter.blpop(tagged('jobs'), 0);
  await client.rpush(tagged('jobs'), 'work');
  assert.deepEqual(await job, [tagged('jobs'), 'work']);

  await client.xgroup('CREATE', tagged('log'), 'g', '$', 'MKSTREAM');
  const id = await client.xadd(tagged('log'), '*', 'a', '1');
  assert.deepEqual(await waiter.xreadgroup('GROUP', 'g', 'c', 'BLOCK', 0, 'STREAMS', tagged('log'), '>'),
                   [[tagged('log'), [[id, ['a', '1']]]]]);

  const heard = new Promise((resolve) => subscriber.on('message', (_, text) => resolve(text)));
  await subscriber.subscribe('news');
  await client.publish('news', 'hello');
  assert.equal(await heard, 'hello');
  for (const each of [client, waiter, subscriber]) each.disconnect();
}

async function useNodeRedis() {
  const {createClient, createCluster} = require('redis');
  const url = `redis://${host}:${port}`;
  const connect = async (options) => {
    const made = mode === 'cluster' ? createCluster({rootNodes: [{url}], ...options})
                                    : createClient({url, ...options});
    await made.connect();
    return made;
  };
  const client = await connect({RESP: 2});
  const waiter = await connect({RESP: 2});
  const modern = await connect({RESP: 3, clientSideCache: {maxEntries: 100}});

  await Promise.all(keys.map((key) => client.hSet(key, {name: key, visits: 1})));
  for (const key of keys) assert.deepEqual({...await modern.hGetAll(key)}, {name: key, visits: '1'});
  assert.deepEqual(await client.hExpire(keys[0], 'name', 100), [1]);
  assert.deepEqual(
      await client.multi().zAdd(tagged('z'), {score: 1.5, value: 'a'}).sAdd(tagged('s'), ['a', 'b']).exec(),
      [1, 2]);
  assert.deepEqual(await modern.zUnionWithScores([tagged('z'), tagged('s')]),
                   [{value: 'b', score: 1}, {value: 'a', score: 2.5}]);

  // The cached reply stands until the server says that it is stale.
  await client.hIncrBy(keys[1], 'visits', 1);
  while ((await modern.hGetAll(keys[1])).visits !== '2') await new Promise(setImmediate);
  await modern.hGetAll(keys[2]);
  assert.ok(modern.clientSideCache.stats().hitCount > 0);

  const job = waiter.blPop(tagged('jobs'), 0);
  await client.rPush(tagged('jobs'), 'work');
  assert.deepEqual(await job, {key: tagged('jobs'), element: 'work'});

  for (const [listen, send] of [['subscribe', 'publish'], ['sSubscribe', 'sPublish']]) {
    let hear;
    const heard = new Promise((resolve) => { hear = resolve; });
    await modern[listen]('news', hear);
    await client[send]('news', send);
    assert.equal(await heard, send);
  }
  for (const each of [client, waiter, modern]) each.destroy();
}

(library === 'ioredis' ? useIoredis() : useNodeRedis()).then(() => console.log('done'));
