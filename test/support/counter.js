import { once } from 'node:events';
import { createServer } from 'node:net';

/** A port on loopback that counts its connections, and hangs up on each. */
export async function countConnections(t) {
  const counter = { count: 0 };
  const server = createServer((socket) => {
    counter.count++;
    socket.destroy();
  });
  t.after(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(counter, { port: server.address().port });
}
