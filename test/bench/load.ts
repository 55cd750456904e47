import { Agent, request } from 'node:http';

/** Sends requests from several connections for as long as `goesOn`, and gives how many. `bodyOf` makes them POSTs. */
export async function load(url, { connections, goesOn, bodyOf }) {
  const agent = new Agent({ keepAlive: true });
  const send = (body) =>
    new Promise((resolve, reject) => {
      const onResponse = (response) =>
        response
          .resume()
          .on('end', () =>
            response.statusCode === 200 ? resolve() : reject(new Error(`HTTP ${response.statusCode}`)),
          );
      request(url, { method: body ? 'POST' : 'GET', agent }, onResponse)
        .on('error', reject)
        .end(body);
    });
  let sent = 0;
  const client = async () => {
    for (let turn = 0; goesOn(sent); turn++) {
      sent++;
      await send(bodyOf?.(turn));
    }
  };
  await Promise.all(Array.from({ length: connections }, client));
  agent.destroy();
  return sent;
}
