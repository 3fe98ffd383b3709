// Takers of one Redlock, each of which adds to a counter while it has the lock: redlock.js PORT...
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { Redis } = require('ioredis');
const Redlock = require('redlock');

const clients = process.argv.slice(2).map((port) => {
  const options = { maxRetriesPerRequest: 0, retryStrategy: () => null };
  return new Redis(Number(port), '127.0.0.1', options).on('error', () => {});
});
const patient = new Redlock(clients, { retryCount: -1, retryDelay: 5, retryJitter: 5 });
const hasty = new Redlock(clients, { retryCount: 0 });
let counter = 0;

async function count() {
  for (let round = 0; round < 10; round += 1) {
    const lock = await (await patient.lock('counter', 20000)).extend(30000);
    const before = counter;
    await assert.rejects(hasty.lock('counter', 1000), Redlock.LockError);
    await sleep(1);
    counter = before + 1;
    await lock.unlock();
  }
}

(async () => {
  await Promise.all([count(), count(), count()]);
  const lapsed = await patient.lock('brief', 500);
  await patient.lock('brief', 20000);
  await assert.rejects(lapsed.unlock(), Redlock.LockError);
  await Promise.allSettled(clients.map((client) => client.del('brief')));
  console.log(counter);
  clients.forEach((client) => client.disconnect());
})();
