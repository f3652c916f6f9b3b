#!/usr/bin/env bash
# The Model Checking Contest's entry point. It is run in the folder of an instance, and finds
# smpt-prove beside itself or on PATH.
set -u
PATH="$(cd "$(dirname "$0")" && pwd):$PATH"

case "${BK_EXAMINATION:-}" in
  ReachabilityCardinality | ReachabilityFireability | ReachabilityDeadlock) ;;
  UpperBounds | QuasiLiveness | OneSafe | StableMarking) ;;
  *) echo DO_NOT_COMPETE; exit 0 ;;
esac
if grep -qs TRUE iscolored; then
  echo DO_NOT_COMPETE
  exit 0
fi

# A little of the time is kept back, so that every result line is out before the harness stops us.
seconds=$((${BK_TIME_CONFINEMENT:-3600} * 98))e-2
smpt-prove model.pnml --examination "$BK_EXAMINATION" --global-timeout "$seconds" --check-proof
[ $? = 2 ] && echo CANNOT_COMPUTE
exit 0
