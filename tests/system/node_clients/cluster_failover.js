// Increments a key through ioredis's cluster client until its input ends, and prints the count.
const { Cluster } = require('ioredis');

const [key, ...ports] = process.argv.slice(2);
const cluster = new Cluster(ports.map((port) => ({ host: '127.0.0.1', port: Number(port) })));
cluster.on('error', () => {});

let isStopping = false;
process.stdin.on('end', () => { isStopping = true; }).resume();

(async () => {
  let acknowledged = 0;
  for (; !isStopping; acknowledged += 1) await cluster.incr(key);
  console.log(acknowledged);
  cluster.disconnect();
})();
