# Prometheus alert rules. They assume that the nodes are scraped as the job `adkg-beacon`.
# docs/operators/warnings.md says which rule covers each warning, and what to do.
groups:
  - name: adkg-beacon
    rules:
      - alert: BeaconNodeDown
        expr: up{job="adkg-beacon"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer. Look at its process and its log."

      - alert: BeaconBehind
        expr: (adkg_beacon_expected_round - adkg_beacon_latest_round > 1) and adkg_beacon_has_key == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is {{ $value }} rounds behind. /status says whom it lacks."

      - alert: BeaconFutureRounds
        expr: adkg_beacon_future_round > 0
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.instance }} holds rounds up to {{ $value }}, which are not due.
            Follow "Future rounds" in docs/operators/trouble.md.

      - alert: BeaconOtherKey
        expr: adkg_beacon_peer_other_key == 1
        labels: { severity: critical }
        annotations:
          summary: >-
            Validator {{ $labels.peer }} proved to {{ $labels.instance }} that the group has made another key.
            Delete nothing, and follow "Two keys" in docs/operators/trouble.md.

      - alert: BeaconCeremonyStalled
        # A joiner or a candidate has no ceremony to wait for.
        expr: adkg_beacon_has_key == 0 unless ignoring (phase) (adkg_beacon_handover_phase or adkg_beacon_has_left == 1)
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no key yet. `adkg-beacon status` says whom it waits for."

      - alert: BeaconHandoverStalled
        # Approvals wait for people. The other phases take seconds, or minutes in a large committee.
        expr: >-
          adkg_beacon_handover_phase_seconds{phase!~"approving|retired|lost"} > 900
          or adkg_beacon_handover_phase_seconds{phase="approving"} > 86400
        labels: { severity: warning }
        annotations:
          summary: >-
            The hand-over at {{ $labels.instance }} is stuck in the phase {{ $labels.phase }}.
            `adkg-beacon status` says whom it waits for.

      - alert: BeaconGapNotClosing
        expr: >-
          min_over_time(adkg_beacon_missing_rounds[15m]) > 1
          and delta(adkg_beacon_missing_rounds[15m]) >= 0
          and adkg_beacon_has_key == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} lacks {{ $value }} rounds, and is not getting them. Check its links or sources."

      - alert: BeaconPeerDown
        expr: adkg_beacon_peer_connected == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no link to validator {{ $labels.peer }}. /status says why."

      - alert: BeaconTooManySeatsDown
        expr: adkg_beacon_committee_seats - adkg_beacon_linked_seats > adkg_beacon_committee_faulty_seats
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.instance }} has no link to {{ $value }} seats, which is more than may fail.
            While those are down, no ceremony or hand-over can end. Reach their operators.

      - alert: BeaconPeerMissingRounds
        expr: increase(adkg_beacon_peer_missed_rounds_total[15m]) > 10 and adkg_beacon_peer_connected == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Validator {{ $labels.peer }} is connected to {{ $labels.instance }} but sends no partials. Tell its operator."

      - alert: BeaconClockOff
        expr: abs(quantile without (peer) (0.5, adkg_beacon_peer_clock_offset_seconds)) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} is {{ $value }} s from most of its peers'. Check NTP."

      - alert: BeaconPeerFault
        expr: adkg_beacon_faults_total > 0
        labels: { severity: warning }
        annotations:
          summary: "Peer {{ $labels.peer }} did what no honest one does ({{ $labels.kind }}). Tell its operator."

      - alert: BeaconPublishingFails
        expr: adkg_beacon_chain_state{state="failing"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot publish the key. /status says why."

      - alert: BeaconRosterStalled
        expr: adkg_beacon_roster_waiting_seconds > 900
        labels: { severity: warning }
        annotations:
          summary: "A hand-over that the roster wants has waited for {{ $value }} s. /status on {{ $labels.instance }} says for whom."

      - alert: BeaconRosterBlocked
        expr: adkg_beacon_roster_blocked == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The stake gives no committee, so the old one goes on. /status on {{ $labels.instance }} says who must register or stake."

      - alert: BeaconRosterFails
        expr: adkg_beacon_roster_failing == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} cannot read the roster, sees no final checkpoint, or cannot pay for its calls.
            Mend the Ethereum node, --final-after or the balance, as /status says.

      - alert: BeaconRosterNotInstalled
        expr: adkg_beacon_epoch > adkg_beacon_roster_installed_epoch
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The roster's contract lacks epoch {{ $value }}. Check the validators' accounts."

      - alert: BeaconFulfillerHeldUp
        expr: max without (state) (adkg_beacon_fulfiller_state{state!~"watching|delivering"}) == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not deliver every request. /health says why."

      - alert: BeaconRequestsOverdue
        # Raise it above the --delay of a backup.
        expr: adkg_beacon_fulfiller_overdue_seconds > 600
        labels: { severity: critical }
        annotations:
          summary: "A request that {{ $labels.instance }} watches has been due for {{ $value }} s."

      - alert: BeaconFulfillerSeesNoBlocks
        expr: time() - adkg_beacon_fulfiller_block_time_seconds > 600
        labels: { severity: critical }
        annotations:
          summary: "The newest block that {{ $labels.instance }} has seen is {{ $value }} s old. Check its RPC node."

      - alert: BeaconFulfillerLowOnFunds
        # It advances each delivery's gas: a full batch at 20 gwei needs about 0.4 ETH.
        expr: adkg_beacon_fulfiller_balance_ether < 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The account of {{ $labels.instance }} holds {{ $value }} ETH. Fund it."

      - alert: BeaconNotScraped
        expr: absent(up{job="adkg-beacon"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            Prometheus has no target in the job adkg-beacon, so no other rule can fire. Add your nodes to it.

      - alert: BeaconStopped
        expr: adkg_beacon_warning{code="stopped"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: >-
            The validator in {{ $labels.instance }} has stopped, and its host runs on. Read the log, and start
            it again.

      - alert: BeaconRetired
        expr: adkg_beacon_handover_phase{phase=~"retired|lost"} == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} has left the committee ({{ $labels.phase }}). Move its clients, stop it, and
            remove it from Prometheus.

      - alert: BeaconOwnPartialsInvalid
        expr: adkg_beacon_warning{code="own-partials-invalid"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: >-
            The partials of {{ $labels.instance }} are invalid. Stop it, and run `adkg-beacon check --dir FOLDER --repair`.

      - alert: BeaconRestored
        expr: adkg_beacon_warning{code="restored"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} was restored, and sits out hand-overs, which may then stall. Unless it
            follows a roster, run `adkg-beacon rejoin` as docs/operators/backup.md says, and restart it.

      - alert: BeaconVotesForgotten
        expr: adkg_beacon_warning{code="votes-forgotten"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} has lost its database, and sits out part of this hand-over. Tell the other
            operators, and make the next attempt if this one stalls.

      - alert: BeaconOtherCommittee
        expr: adkg_beacon_warning{code="other-committee"} == 1
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.instance }} has seen a valid certificate of another committee. Delete nothing, compare
            group hashes with the other operators, and find out whether old keys were stolen.

      - alert: BeaconWrongGroupFile
        expr: adkg_beacon_warning{code=~"group-mismatch|group-superseded"} == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.instance }} cannot go on from its group file ({{ $labels.code }}). Restart it with the
            current one.

      - alert: BeaconEpochsMissing
        expr: adkg_beacon_warning{code="epochs-missing"} == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: >-
            No peer gives {{ $labels.instance }} the earlier epochs, which followers need. Restart it with a
            --beacon that has them.

      - alert: BeaconApprovalNotGiven
        expr: adkg_beacon_warning{code=~"approval-waits|approval-refused"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} has not given your approval ({{ $labels.code }}). Read why in its log, and
            approve the right successor.

      - alert: BeaconKeystore
        expr: adkg_beacon_warning{code=~"keystore-outdated|keystore-gone"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            A keystore of {{ $labels.instance }} needs you ({{ $labels.code }}). Do what `adkg-beacon status`
            says before any restart.

      - alert: BeaconFileUnusable
        expr: adkg_beacon_warning{code=~"file-unusable|bookmark-unwritable"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} cannot read or write a file in its folder. Mend the disk or the permissions
            that its log names.

      - alert: BeaconOverloaded
        # The warning lasts for 5 minutes after a single refusal.
        expr: adkg_beacon_warning{code="overloaded"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} keeps turning callers away. Raise its limit on open files, or put a cache or
            followers in front.

      - alert: BeaconLogDropped
        expr: adkg_beacon_warning{code="log-dropped"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} drops log lines. Mend whatever reads its log, or free its disk.

      - alert: BeaconEthereumNodeFails
        expr: adkg_beacon_warning{code=~"block-node-failing|rpc-passed-over"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            An Ethereum node of {{ $labels.instance }} fails ({{ $labels.code }}). Mend or replace the URL that
            its log numbers.

      - alert: BeaconFinalityUnset
        expr: adkg_beacon_warning{code=~"no-finality|final-after-unused"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            --final-after of {{ $labels.instance }} does not fit its chains ({{ $labels.code }}). Correct it as
            docs/operators/blocks.md says.

      - alert: BeaconFewBlockSigners
        expr: adkg_beacon_warning{code="few-block-signers"} == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} knows of too few seats that sign blocks. Ask the operators that `adkg-beacon
            status` names to set --sign-blocks.

      - alert: BeaconSourceFails
        expr: adkg_beacon_warning{code=~"source-failing|source-behind|source-bad-epochs"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            A source of the follower {{ $labels.instance }} is of no use ({{ $labels.code }}). Mend or replace
            the one that `adkg-beacon status` names.

      - alert: BeaconFulfillerLacksLogs
        expr: adkg_beacon_warning{code="logs-missing"} == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} cannot read old logs, and may miss requests. Add an RPC URL that keeps them,
            or pass a later --from-block.

      - alert: BeaconFulfillerFarRound
        expr: adkg_beacon_warning{code="far-round"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: >-
            A request that {{ $labels.instance }} watches waits for a far round. Compare the chain's clock with
            this machine's, and set the wrong one.

      - alert: BeaconRosterNoSeat
        expr: adkg_beacon_warning{code=~"roster-no-seat|roster-unregistered"} == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: >-
            The roster cannot seat {{ $labels.instance }} ({{ $labels.code }}). `adkg-beacon status` says why:
            most often, run `adkg-beacon register` and stake.

      - alert: BeaconRosterOtherKeys
        expr: adkg_beacon_warning{code="roster-other-keys"} == 1
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: >-
            The roster has keys for the operator of {{ $labels.instance }} that its folder lacks. Find out who
            registered them. If nobody else runs them, run `adkg-beacon register`.

      - alert: BeaconRosterAttemptsSpent
        expr: adkg_beacon_warning{code="roster-attempts-spent"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            The roster's hand-over at {{ $labels.instance }} makes no more attempts. Bring back the validators
            that `adkg-beacon status` waits for.
