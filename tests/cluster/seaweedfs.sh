#!/bin/bash
# A store on SeaweedFS, through two of its clients; `make test-cluster` runs this. Each test has a
# server of its own, in a network namespace that has nothing but loopback.
if [[ -z ${SCDC_OWN_NETWORK:-} ]]; then
    SCDC_OWN_NETWORK=yes exec unshare --net --mount --propagation private bash "$0" "$@"
fi
export SCDC_TEST_SECONDS=${SCDC_TEST_SECONDS:-240}
. tests/support/two_hosts.sh

lease=8
delay=2

# The server's parts talk through sockets with fixed names in /tmp, which it would share with any
# other SeaweedFS on the machine. So it gets a /tmp of its own, into which its directory is bound.
# The copies of the test's mounts that come with that would keep their daemons from ending.
start_server() {
    mkdir -p server
    # shellcheck disable=SC2016 # for the inner shell
    unshare --mount sh -ec 'exec 3<"$(command -v weed)" 4<server
        umount -cilq "$PWD/mnt" "$PWD/copy" || :
        mount -t tmpfs tmpfs /tmp
        mkdir /tmp/server
        mount --no-canonicalize --bind /proc/self/fd/4 /tmp/server
        exec /proc/self/fd/3 "$@"' weed server -dir=/tmp/server -ip=127.0.0.1 -filer \
        -master.telemetry=false -master.volumeSizeLimitMB=64 -volume.max=100 \
        -volume.preStopSeconds=0 >>server.log 2>&1 &
    server_pid=$!
    disown
    wait_until 120 server_stores
}

server_stores() {
    curl -sf -m 5 -F 'file=@/proc/version' http://127.0.0.1:8888/ready >/dev/null
}

start_clients() {
    local client
    start_server
    for client in a b; do
        mkdir "$client" "cache-$client"
        detach_on_exit "$client"
        weed mount -filer=127.0.0.1:8888 -filer.path=/shared -dir="$PWD/$client" \
            -cacheDir="$PWD/cache-$client" -localSocket="$PWD/$client.sock" >>"$client.log" 2>&1 &
        disown
        wait_until 60 is_mounted "$client"
    done
}

# Notes each file whose fsync succeeded, and goes on through failures.
keep_saving() {
    local i
    mkdir -p saved
    for ((i = 1; ; i++)); do
        [[ ! -e enough ]] || return 0
        make_text 30000 "$i" >next
        if dd if=next of="mnt/file$i" conv=fsync status=none 2>/dev/null; then mv next "saved/file$i"; else sleep 0.2; fi
    done
}

has_saved() {
    (($(find saved -type f | wc -l) >= $1))
}

test_the_server_may_go_away_and_come_back_during_writes() {
    local writer count
    start_clients
    # Whatever the daemons try during the outage fails, and which upkeep is due then is chance.
    allow_log 'cannot (write to|tidy up|retrain|follow)|following .* again'
    mount_on north a/store mnt
    save mnt/first 1
    sleep "$delay"
    mount_store b/store copy ro,follow
    keep_saving &
    writer=$!
    wait_until 60 has_saved 10
    kill -TERM "$server_pid"
    wait_until 60 server_has_ended
    sleep "$lease"
    count=$(find saved -type f | wc -l)
    start_server
    wait_until 120 has_saved $((count + 10))
    touch enough
    wait "$writer"
    save mnt/last 2
    wait_until 60 has copy/last
    unmount_store copy
    kill_daemon
    sleep "$delay"
    expect_all_saved b/store
}

server_has_ended() {
    ! kill -0 "$server_pid" 2>/dev/null
}

ip link set lo up
run_tests "$@"
