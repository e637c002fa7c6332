#!/bin/sh
# Runs the demonstration plant in a scratch folder and opens the console on it. Without a
# terminal, prints live values and an export instead. Leaves nothing behind.
set -eu

if [ $# -ne 1 ]; then
    echo "Usage: $0 BIN_FOLDER" >&2
    exit 2
fi
bin=$1
demo=$(dirname "$0")
for program in frontal frontalctl frontal-hmi frontal-sim; do
    if [ ! -x "$bin/$program" ]; then
        echo "$0: there is no $bin/$program; run make first" >&2
        exit 1
    fi
done

scratch='' sim='' frontal='' console='' interrupted=''

stop() {
    if [ -n "$1" ]; then
        kill "$1" 2>/dev/null
        wait "$1"
    fi
}

clean_up() {
    status=$?
    set +e
    trap '' HUP INT PIPE TERM
    stop "$console"
    stop "$frontal"
    stop "$sim"
    if [ "$status" -ne 0 ] && [ -z "$interrupted" ]; then
        echo "The demonstration failed." >&2
        for log in "$scratch"/*.log; do
            [ -s "$log" ] && echo "--- ${log##*/}" && tail -n 30 "$log"
        done >&2
    fi
    [ -z "$scratch" ] || rm -rf "$scratch"
    exit "$status"
}

trap clean_up EXIT
trap 'interrupted=yes; exit 129' HUP
trap 'interrupted=yes; exit 130' INT
trap 'interrupted=yes; exit 141' PIPE
trap 'interrupted=yes; exit 143' TERM

# await PID COMMAND...: until the command succeeds. Fails if the process ends, or after 30 s.
await() {
    process=$1
    shift
    tries=300
    until "$@" >/dev/null 2>&1; do
        tries=$((tries - 1))
        [ "$tries" -gt 0 ] && kill -0 "$process" 2>/dev/null || return 1
        sleep 0.1
    done
}

# Only listening on a port proves it free, so the simulator tries random ones.
start_simulator() {
    for _ in 1 2 3 4 5 6 7 8; do
        port=$((20000 + $(od -An -N2 -tu2 /dev/urandom) % 12000))
        sed "s/port: [0-9]*/port: $port/" "$demo/site.yaml" >"$FRONTAL_CONFIG"
        "$bin/frontal-sim" --plant "$demo/sim/plant.yaml" >"$scratch/frontal-sim.log" 2>&1 &
        sim=$!
        await "$sim" grep -q '^ready' "$scratch/frontal-sim.log" && return
        stop "$sim" || sim=''
        grep -q 'cannot listen' "$scratch/frontal-sim.log" || break
    done
    return 1
}

show() {
    printf '\n$ frontalctl %s\n' "$*"
    "$bin/frontalctl" "$@"
}

has_archived() {
    [ "$("$bin/frontalctl" export "$1" | wc -l)" -gt 3 ]
}

print_values() {
    echo "There is no terminal for the console, so frontalctl shows the plant instead."
    show watch cooling --count 6
    show status
    show get furnace cooling mains rig capsule
    await "$frontal" has_archived furnace
    show export furnace
    echo
}

# In the background, since a shell runs no trap while it waits for a foreground command.
open_console() {
    exec 3<&0
    "$bin/frontal-hmi" <&3 &
    console=$!
    wait "$console"
    console=''
}

scratch=$(mktemp -d "${TMPDIR:-/tmp}/frontal-demo.XXXXXX")
export FRONTAL_CONFIG="$scratch/site.yaml" FRONTAL_DATA="$scratch/data"
export FRONTAL_INSTANCE="demo_${scratch##*.}"

gcc -O2 -shared -fPIC -o "$scratch/calcul.so" "$demo/../routines/calcul.c" -lm
start_simulator
"$bin/frontal" >"$scratch/frontal.log" 2>&1 &
frontal=$!
await "$frontal" "$bin/frontalctl" status

if [ -t 0 ] && [ -t 1 ]; then
    open_console
else
    print_values
fi
# One that ended early with an error fails the demonstration.
for process in "$frontal" "$sim"; do
    kill -0 "$process" 2>/dev/null || wait "$process"
done

echo "Next: change $demo/site.yaml or sim/plant.yaml, then 'make demo' again."
echo "To try your own definitions with no hardware: $bin/frontal-sim --help"
