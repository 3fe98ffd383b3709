// Writes through ioredis's Sentinel client until a second server has taken a write:
// failover.js GROUP SENTINEL-PORT...
'use strict';

const Redis = require('ioredis');

const [name, ...ports] = process.argv.slice(2);
const sentinels = ports.map((port) => ({host: '127.0.0.1', port: Number(port)}));

async function main() {
  const client = new Redis({name, sentinels});
  client.on('error', () => {});  // It reconnects by itself, and sends the command again.
  const servers = new Set();
  while (servers.size < 2) {
    await client.incr('ioredis');
    servers.add(client.stream.remotePort);
  }
  console.log([...servers].join(' '));
  client.disconnect();
}

main();
