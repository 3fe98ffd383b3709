// BullMQ as an application uses it: job_queue.js standalone|cluster PORT.
// It prints a line after each round of jobs, and goes on until its input ends.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { FlowProducer, Queue, QueueEvents, Worker } = require('bullmq');
const { Cluster, Redis } = require('ioredis');

const [mode, port] = process.argv.slice(2);
const address = { host: '127.0.0.1', port: Number(port) };
const connection = mode === 'cluster'
  ? new Cluster([address], { redisOptions: { maxRetriesPerRequest: null } })
  : new Redis({ ...address, maxRetriesPerRequest: null });
const DELAY = 150;

let isStopping = false;
process.stdin.on('end', () => { isStopping = true; }).resume();

function fail(error) {
  console.error(error);
  process.exit(1);
}

async function runRounds(name) {
  const queue = new Queue(name, { connection });
  const events = new QueueEvents(name, { connection, lastEventId: '0' });
  const flows = new FlowProducer({ connection });
  let seen = [];
  const worker = new Worker(name, async (job) => {
    seen.push(job.name);
    if (job.attemptsMade < (job.data.failures ?? 0)) throw new Error('not yet');
    if (job.name === 'parent') return Object.values(await job.getChildrenValues());
    return { at: Date.now(), echo: job.data };
  }, { connection });
  for (const part of [queue, events, flows, worker]) part.on('error', fail);
  await events.waitUntilReady();
  const finished = (job) => job.waitUntilFinished(events, 30000);

  let rounds = 0;
  do {
    seen = [];
    await queue.pause();
    const ranked = await queue.addBulk(
      [3, 1, 4, 2].map((priority) => ({ name: `rank ${priority}`, data: {}, opts: { priority } })));
    await queue.resume();
    await Promise.all(ranked.map(finished));
    assert.deepEqual(seen.splice(0), ['rank 1', 'rank 2', 'rank 3', 'rank 4']);

    const data = { text: 'é"\n', list: [1.5, null] };
    const backoff = { type: 'exponential', delay: 20 };
    const delayed = await queue.add('delayed', data, { delay: DELAY });
    const retried = await queue.add('retried', { failures: 2 }, { attempts: 3, backoff });
    const doomed = await queue.add('doomed', { failures: 9 }, { attempts: 2, backoff });
    const [late] = await Promise.all(
      [finished(delayed), finished(retried), assert.rejects(finished(doomed), /not yet/)]);
    assert.deepEqual(late.echo, data);
    assert.ok(late.at >= delayed.timestamp + DELAY);
    assert.deepEqual(seen.splice(0).sort(),
      ['delayed', 'doomed', 'doomed', 'retried', 'retried', 'retried']);

    const flow = await flows.add(
      { name: 'parent', queueName: name, children: [{ name: 'child', queueName: name, data }] });
    assert.deepEqual((await finished(flow.job))[0].echo, data);
    assert.deepEqual(seen, ['child', 'parent']);

    rounds += 1;
    console.log(name);
  } while (!isStopping);

  assert.deepEqual(await queue.getJobCounts('completed', 'failed', 'active', 'delayed'),
    { completed: 8 * rounds, failed: rounds, active: 0, delayed: 0 });
  await Promise.all([worker, events, flows, queue].map((part) => part.close()));
}

// One on each third of the slots.
Promise.all(['{b}', '{c}', '{a}'].map(runRounds)).then(() => connection.disconnect(), fail);
