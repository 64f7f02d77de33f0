/** Hand-overs from committee to committee. It writes the feed of epochs, which the other services read. */
import type { Warning } from '../../../beacon/base/warnings.js';
import { successorToJson } from '../../../beacon/group/group.js';
import { isSuccessor } from '../../../beacon/group/types.js';
import { notReady } from '../../../beacon/handover/approving.js';
import { epochSummary } from '../../../beacon/handover/lineage-json.js';
import type { HandoverStep } from '../../../beacon/handover/types.js';
import type { Node, Service, ServiceKind } from '../../node/service.js';
import { logState } from '../../node/warnings.js';
import { approve } from './approval.js';
import { Backfill } from './backfill.js';
import { CatchUp } from './catch-up.js';
import { FolderWatch } from './folder-watch.js';
import { HandoverHost } from './host.js';
import { type OpenedStore, openStore } from './open-store.js';
import { HandoverReport } from './report.js';
import { standingOf } from './standing.js';

export const handover: ServiceKind<Handover> = {
  async open(node) {
    const opened = await openStore(node.database, node.given);
    await node.given.keystores.removeDrafts();
    return new Handover(node, opened);
  },
};

/** What runs from the start on. */
interface Running {
  readonly host: HandoverHost;
  readonly catchUp: CatchUp;
  readonly backfill: Backfill;
  readonly folderWatch: FolderWatch;
  readonly report: HandoverReport;
}

class Handover implements Service {
  private readonly stopStallLog: () => void;
  private running: Running | undefined;
  /** The last one that was announced, or was known at the start. */
  private announced = 0;

  constructor(
    private readonly node: Node,
    private readonly opened: OpenedStore,
  ) {
    const { logger } = node;
    this.stopStallLog = logState(
      () => this.running?.report.stallWarning(),
      'the hand-over has moved on',
      logger,
    );
  }

  async start(): Promise<void> {
    const { given, database, epochs, roster } = this.node;
    const { file: anchor, keystores, record, takesPartFrom } = given;
    const { store, stored } = this.opened;
    const host = new HandoverHost({
      ...this.node,
      machine: {
        lines: keystores.lines,
        anchor,
        archive: database.lineage,
        stored,
        marker: record?.marker,
        takesPartFrom,
        isAnchorDecided: given.isDecided,
        isAnchorTrusted: roster && 'checkpoints' in roster,
        hasRoster: roster !== undefined,
      },
      write: (written) => store.write(written, epochs.founding),
      onChanged: (entered) => this.publish(host, entered),
    });
    // The machine has its own copy, from which it deletes past shares.
    stored.clear();
    this.announced = host.view.current?.group.epoch ?? 0;
    epochs.on('founded', (group, outcome) => host.input((machine) => machine.founded(group, outcome)));
    epochs.steering = {
      view: () => host.machine.rosterView(),
      follow: (orders) => host.input((machine) => machine.follow(orders)),
      keysAfter: (key) => host.ask((machine, then) => machine.keysAfter(key, then)),
      status: () => this.status().handover,
    };
    const catchUp = new CatchUp(this.node, host);
    const backfill = new Backfill(this.node, host);
    const folderWatch = new FolderWatch(this.node, host, catchUp);
    this.running = {
      host,
      catchUp,
      backfill,
      folderWatch,
      report: new HandoverReport(this.node, host, catchUp, folderWatch),
    };
    await host.flush();
    catchUp.start();
    folderWatch.start();
  }

  async approve(json: unknown, source: string): Promise<void> {
    if (!this.running) throw notReady();
    // It may list keys from a keystore that has only just been written.
    await this.running.folderWatch.syncKeystores();
    await approve(this.running.host, json, source, this.node.logger);
  }

  status() {
    const { missing } = this.node.database.lineage;
    return {
      handover: this.running?.report.status() ?? null,
      ...(missing > 0 && { missing_epochs: missing }),
    };
  }

  warnings(): Warning[] {
    const { report, folderWatch, backfill } = this.running ?? {};
    return [report, folderWatch, backfill].flatMap((part) => part?.warnings() ?? []);
  }

  stop(): Promise<unknown> {
    this.stopStallLog();
    const { host, catchUp, backfill, folderWatch } = this.running ?? {};
    return Promise.all([folderWatch?.stop(), catchUp?.stop(), backfill?.stop(), host?.stop()]);
  }

  private publish({ view, marker }: HandoverHost, entered: HandoverStep['epochs']): void {
    const { given, database, links, epochs } = this.node;
    const standing = standingOf(view, marker, given.file);
    const first = view.current && !epochs.key ? database.lineage.at(0) : undefined;
    // The lineage is not sealed, and the present epoch is.
    const key = first && view.current && { ...first.key, publicKey: view.current.key.publicKey };
    links.setEpoch(standing.epoch);
    epochs.publish(standing, first && key && { group: first.group, key });
    for (const epoch of entered) this.announce(epoch);
    this.running?.folderWatch.changed();
    this.running?.backfill.changed();
    this.running?.report.status();
  }

  private announce({ group, self }: HandoverStep['epochs'][number]): void {
    const { logger, announce } = this.node;
    if (!isSuccessor(group) || group.epoch <= this.announced) return;
    const { epoch } = group;
    const index = self || null;
    this.announced = epoch;
    logger.info({ ...epochSummary({ group }), index }, 'entered a new epoch');
    announce('epoch', { epoch, group: successorToJson(group), index });
  }
}
