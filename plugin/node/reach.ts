/** The way to members' APIs, whose URLs are strangers' text. docs/operators/scaling.md gives the rules. */
import http from 'node:http';
import https from 'node:https';
import { ReadableStream } from 'node:stream/web';
import type { Transport } from '../../api/client/http.js';
import { Guard, openingBeside, type Resolver } from '../links/guard.js';
import { responseTo } from '../links/port-request.js';

const AGENT = { keepAlive: true, maxFreeSockets: 8, timeout: 4000 };

export class Reach {
  private readonly guard: Guard;
  /** Their own, so that each socket in them has passed the check. */
  private readonly agents = { http: new http.Agent(AGENT), https: new https.Agent(AGENT) };

  /** `given` are the operator's sources. */
  constructor(given: readonly string[], resolve?: Resolver) {
    const remedy = 'If you trust that API, give it as a source.';
    this.guard = new Guard({ opening: openingBeside(given), remedy, resolve });
  }

  admits(url: string): boolean {
    return this.guard.admits(url);
  }

  /** Follows no redirect, and uses no proxy. */
  readonly transport: Transport = async (url, { signal }) => {
    const options = { signal, ...this.guard.socketOptions(url) };
    const answer = await responseTo(
      url.startsWith('https:')
        ? https.get(url, { ...options, agent: this.agents.https })
        : http.get(url, { ...options, agent: this.agents.http }),
    );
    if (answer.statusCode === 200) return new Response(ReadableStream.from(answer) as BodyInit);
    answer.resume();
    return new Response(null, { status: answer.statusCode ?? 0 });
  };

  close(): void {
    for (const agent of Object.values(this.agents)) agent.destroy();
  }
}
