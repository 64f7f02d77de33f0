-- Gather as beacon/consensus/gather.ts runs it. docs/contributors/models.md gives the abstractions.
--
-- Broadcast is reliable: a validator, the Byzantine one too, has one input, one S set and one T set
-- for all, and each arrives at any time after it was sent. A validator takes n-f of them in one step,
-- along with all that they name.

const
  -- How many honest validators get past their S set.
  FINISHERS: 3;
  -- Whether the Byzantine validator also sends sets of all four.
  FULL_SETS: true;
  SAMPLE: 0;

  -- Rules that a planted flaw turns off.
  WAITS_FOR_INPUTS: true;
  VERIFIES_UNIONS: true;

  F: 1;
  QUORUM: 3;
  BYZANTINE: 4;
  NONE: 0;
  ALL: 5;

type
  Validator: 1 .. 4;
  Honest: 1 .. 3;
  -- A set of n-f or more is ALL, or goes by the one validator that it lacks.
  Set: 1 .. ALL;
  SetOrNone: NONE .. ALL;

var
  byzantineInput: boolean;
  s: array [Validator] of SetOrNone;
  t: array [Validator] of SetOrNone;
  -- What it has of the inputs, which is its output once it is done.
  inputs: array [Honest] of SetOrNone;
  done: array [Honest] of boolean;
  -- Fixed by the first honest output.
  core: SetOrNone;

function Join(left: SetOrNone; right: Set): Set;
begin
  return left = NONE | left = right ? right : ALL;
end;

function Within(part: Set; whole: Set): boolean;
begin
  return whole = part | whole = ALL;
end;

function InputsSent(set: Set): boolean;
begin
  return byzantineInput | set = BYZANTINE;
end;

function AllSent(sets: array [Validator] of SetOrNone; senders: Set): boolean;
begin
  return forall k: Validator do k = senders | sets[k] != NONE end;
end;

-- The paper's V: the union of the S sets that a T set names.
function Named(set: Set): Set;
var named: SetOrNone;
begin
  named := NONE;
  for k: Validator do
    if k != set then named := Join(named, s[k]); end;
  end;
  return named;
end;

function CanSendS(i: Validator; set: Set): boolean;
begin
  return s[i] = NONE & InputsSent(set);
end;

function CanSendT(i: Validator; set: Set): boolean;
begin
  return t[i] = NONE & (s[i] != NONE | i = BYZANTINE) & AllSent(s, set);
end;

function CanOutput(i: Honest; senders: Set): boolean;
begin
  return !done[i] & t[i] != NONE & AllSent(t, senders);
end;

procedure Accept(i: Honest; set: Set);
begin
  if WAITS_FOR_INPUTS then inputs[i] := Join(inputs[i], Named(set)); end;
end;

-- The paper's core is the S set of anyone whom f+1 of the accepted T sets name. This takes them all.
procedure FixCore(senders: Set);
var naming: 0 .. 4;
begin
  for k: Validator do
    naming := 0;
    for j: Validator do
      if j != senders & t[j] != k then naming := naming + 1; end;
    end;
    if naming > F then core := Join(core, s[k]); end;
  end;
end;

-- GatherVerify, at a validator that has everything sent so far.
function Verifies(set: Set): boolean;
var unions: 0 .. 4;
begin
  unions := 0;
  for j: Validator do
    if t[j] != NONE & Within(Named(t[j]), set) then unions := unions + 1; end;
  end;
  return InputsSent(set) & (unions >= QUORUM | !VERIFIES_UNIONS);
end;

startstate
  clear byzantineInput;
  clear s;
  clear t;
  clear inputs;
  clear done;
  clear core;
end;

-- The honest validators differ only in name: 1 is the first to output, and 2 and 3 may be swapped.
assume (core != NONE -> done[1]) & (FINISHERS = 3 -> s[1] != 3);

ruleset i: Honest; set: Validator do
  rule "send S"
    CanSendS(i, set)
  ==>
    s[i] := set;
    inputs[i] := set;
  end;

  rule "send T"
    i <= FINISHERS & CanSendT(i, set)
  ==>
    t[i] := set;
    Accept(i, set);
  end;

  rule "output"
    CanOutput(i, set)
  ==>
    for j: Validator do
      if j != set then Accept(i, t[j]); end;
    end;
    if core = NONE then FixCore(set); end;
    done[i] := true;
  end;
end;

rule "forge input" !byzantineInput ==> byzantineInput := true; end;

-- Nobody accepts a set before all that it names was sent, so it need not leave earlier.
ruleset set: Set do
  rule "forge S" (FULL_SETS | set != ALL) & CanSendS(BYZANTINE, set) ==> s[BYZANTINE] := set; end;
  rule "forge T" (FULL_SETS | set != ALL) & CanSendT(BYZANTINE, set) ==> t[BYZANTINE] := set; end;
end;

invariant "every output holds the core"
  forall i: Honest do done[i] -> core != NONE & Within(core, inputs[i]) end;

invariant "every set that verifies holds the core"
  core != NONE -> forall set: Validator do Within(core, set) | !Verifies(set) end;

invariant "every output verifies"
  forall i: Honest do done[i] -> Verifies(inputs[i]) end;

-- Picks about one state in SAMPLE, whose trace is then replayed against the code.
function Fingerprint(): 0 .. 100002;
var sum: 0 .. 100002;
begin
  sum := core;
  for i: Honest do sum := 2 * sum + (done[i] ? 1 : 0); end;
  for i: Validator do sum := (37 * sum + s[i] + 6 * t[i]) % 100003; end;
  return sum;
end;

rule "sample" SAMPLE > 0 & Fingerprint() % SAMPLE = 0 ==> error "sample"; end;
