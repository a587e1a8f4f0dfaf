/* The loop against a stand-in for the kernel, which can give the answers that a real one gives only
 * in a race or a shortage. A socket is the device, and this program's read, writev and epoll_ctl
 * take the place of libc's, for libfuse too.
 */
#include "fs/fuse/loop.h"

#include "fs/fuse/device.h"
#include "fs/fuse/wakeup.h"
#include "tests/support/testing.h"

#include <linux/fuse.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    PATIENCE_SECONDS = 60,
    THREADS = 4,
    NO_REPLY = 1
};

static struct {
    atomic_int device;
    atomic_int read_error, write_error; /* of every call on the device, unless 0 */
    atomic_int refused_watches;         /* how many of the next ones */
} faults = {.device = -1};

static bool fails(int file, int error)
{
    if (file != faults.device || !error)
        return false;
    errno = error;
    return true;
}

ssize_t faulty_read(int file, void *data, size_t size) __asm__("read");
ssize_t faulty_read(int file, void *data, size_t size)
{
    return fails(file, faults.read_error) ? -1 : syscall(SYS_read, file, data, size);
}

ssize_t faulty_writev(int file, const struct iovec *parts, int count) __asm__("writev");
ssize_t faulty_writev(int file, const struct iovec *parts, int count)
{
    return fails(file, faults.write_error) ? -1 : syscall(SYS_writev, file, parts, count);
}

int faulty_epoll_ctl(int epoll, int operation, int file,
                     struct epoll_event *event) __asm__("epoll_ctl");
int faulty_epoll_ctl(int epoll, int operation, int file, struct epoll_event *event)
{
    if (operation != EPOLL_CTL_DEL && fails(file, faults.refused_watches > 0 ? ENOSPC : 0)) {
        faults.refused_watches--;
        return -1;
    }
    return (int)syscall(SYS_epoll_ctl, epoll, operation, file, event);
}

struct rig {
    struct fuse_session *session;
    int kernel; /* the other end of the device */
    bool wants_too_much, is_unmounted_during_init;
    pthread_t thread;
    int result;
    int real_stderr, printed_file;
    char printed[1024]; /* on standard error while the loop ran */
};

static void *run_loop(void *argument)
{
    struct rig *rig = argument;
    sigset_t signals;
    loop_block_signals(&signals);
    rig->result = loop_run(rig->session, THREADS, &signals);
    return NULL;
}

static void send_request(const struct rig *rig, uint32_t opcode)
{
    struct {
        struct fuse_in_header header;
        struct fuse_init_in init;
    } request = {{.len = sizeof request, .opcode = opcode, .unique = 2, .nodeid = 1, .pid = 100},
                 {.major = FUSE_KERNEL_VERSION, .minor = FUSE_KERNEL_MINOR_VERSION}};
    if (send(rig->kernel, &request, sizeof request, 0) != sizeof request)
        abort();
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    const struct rig *rig = context;
    if (rig->wants_too_much)
        connection->want |= FUSE_CAP_WRITEBACK_CACHE;
    if (rig->is_unmounted_during_init) {
        faults.read_error = ENODEV;
        send_request(rig, FUSE_STATFS);
        usleep(100000); /* for any other thread to learn of it first */
    }
}

/* The error in the reply, or NO_REPLY. */
static int await_reply(const struct rig *rig)
{
    struct fuse_out_header reply;
    if (poll(&(struct pollfd){rig->kernel, POLLIN, 0}, 1, PATIENCE_SECONDS * 1000) != 1 ||
        recv(rig->kernel, &reply, sizeof reply, 0) != sizeof reply)
        return NO_REPLY;
    return reply.error;
}

static int ask(const struct rig *rig, uint32_t opcode)
{
    send_request(rig, opcode);
    return await_reply(rig);
}

/* Returns the answer to INIT. Assert nothing until `await_end` has put standard error back. */
static int start(struct rig *rig)
{
    int ends[2];
    char point[32];
    assert_ok(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    rig->kernel = ends[0];
    faults.device = ends[1];
    faults.read_error = faults.write_error = faults.refused_watches = 0;

    struct fuse_args arguments = {0};
    struct fuse_lowlevel_ops operations = {.init = on_init};
    assert_ok(fuse_opt_add_arg(&arguments, "loop_test"));
    rig->session = fuse_session_new(&arguments, &operations, sizeof operations, rig);
    fuse_opt_free_args(&arguments);
    assert_non_null(rig->session);
    snprintf(point, sizeof point, "/dev/fd/%d", ends[1]);
    assert_ok(fuse_session_mount(rig->session, point));
    assert_ok(device_attach(rig->session));
    send_request(rig, FUSE_INIT);

    rig->real_stderr = dup(STDERR_FILENO);
    rig->printed_file = memfd_create("printed", 0);
    assert_code(dup2(rig->printed_file, STDERR_FILENO), STDERR_FILENO);
    assert_ok(pthread_create(&rig->thread, NULL, run_loop, rig));
    return await_reply(rig);
}

/* Returns the loop's result. */
static int await_end(struct rig *rig)
{
    struct timespec deadline = {time(NULL) + PATIENCE_SECONDS, 0};
    int joining = pthread_timedjoin_np(rig->thread, NULL, &deadline);
    dup2(rig->real_stderr, STDERR_FILENO);
    assert_ok(joining);
    assert_true(pread(rig->printed_file, rig->printed, sizeof rig->printed - 1, 0) >= 0);
    fuse_session_destroy(rig->session);
    faults.device = -1;
    close(rig->real_stderr);
    close(rig->printed_file);
    close(rig->kernel);
    return rig->result;
}

static int end_with(struct rig *rig, int read_error)
{
    faults.read_error = read_error;
    send_request(rig, FUSE_STATFS);
    return await_end(rig);
}

static void an_unmount_ends_the_loop_in_silence_even_in_the_midst_of_a_read(void **state)
{
    (void)state;
    static const int errors[] = {ENODEV, ECONNABORTED};
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++) {
        struct rig rig = {0};
        int greeting = start(&rig);
        assert_ok(end_with(&rig, errors[i]));
        assert_ok(greeting);
        assert_string_equal(rig.printed, "");
    }
}

static void a_failing_device_ends_the_loop_with_its_error(void **state)
{
    (void)state;
    struct rig rig = {0};
    start(&rig);
    assert_code(end_with(&rig, EIO), -EIO);
    assert_says(rig.printed, strerror(EIO));
}

static void a_notice_that_comes_after_the_unmount_is_dropped_in_silence(void **state)
{
    (void)state;
    static const int errors[] = {ENOENT, EINVAL};
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++) {
        struct rig rig = {0};
        start(&rig);
        faults.write_error = errors[i];
        int notice = fuse_lowlevel_notify_inval_inode(rig.session, 2, -1, 0);
        assert_ok(end_with(&rig, ENODEV));
        assert_string_equal(rig.printed, "");
        assert_code(notice, -ENOENT);
    }
}

static void a_reply_that_the_kernel_refuses_is_reported(void **state)
{
    (void)state;
    struct rig rig = {0};
    start(&rig);
    faults.write_error = EINVAL;
    struct fuse_in_header request = {.len = sizeof request, .opcode = FUSE_STATFS, .unique = 4};
    fuse_session_process_buf(rig.session, &(struct fuse_buf){sizeof request, .mem = &request});
    assert_ok(end_with(&rig, ENODEV));
    assert_says(rig.printed, strerror(EINVAL));
}

static void a_refused_init_ends_the_loop_with_an_error(void **state)
{
    (void)state;
    struct rig rig = {.wants_too_much = true};
    int greeting = start(&rig);
    assert_code(await_end(&rig), -EPROTO);
    assert_code(greeting, -EPROTO);
}

static void an_unmount_during_init_is_not_taken_for_a_refusal(void **state)
{
    (void)state;
    struct rig rig = {.is_unmounted_during_init = true};
    start(&rig);
    assert_ok(await_end(&rig));
    assert_string_equal(rig.printed, "");
}

static void a_shortage_of_watches_is_waited_out(void **state)
{
    (void)state;
    struct rig rig = {0};
    int reply = start(&rig);
    faults.refused_watches = 5;
    while (reply == 0 && faults.refused_watches > 0) {
        usleep(2000); /* long enough for the workers to go to sleep */
        reply = ask(&rig, FUSE_STATFS);
    }
    if (reply == 0)
        reply = ask(&rig, FUSE_STATFS);
    assert_ok(end_with(&rig, ENODEV));
    assert_ok(reply);
}

static void a_shortage_is_no_failure_once_the_mount_is_ending(void **state)
{
    (void)state;
    struct wakeup wakeup;
    faults.refused_watches = 0;
    faults.device = eventfd(0, 0);
    assert_ok(wakeup_open(&wakeup, faults.device));
    wakeup_end(&wakeup, 0);
    faults.refused_watches = 2;
    wakeup_arm(&wakeup);
    assert_code(faults.refused_watches, 1);
    assert_ok(wakeup.failure);
    wakeup_close(&wakeup);
    close(atomic_exchange(&faults.device, -1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unmount_ends_the_loop_in_silence_even_in_the_midst_of_a_read),
        cmocka_unit_test(a_failing_device_ends_the_loop_with_its_error),
        cmocka_unit_test(a_notice_that_comes_after_the_unmount_is_dropped_in_silence),
        cmocka_unit_test(a_reply_that_the_kernel_refuses_is_reported),
        cmocka_unit_test(a_refused_init_ends_the_loop_with_an_error),
        cmocka_unit_test(an_unmount_during_init_is_not_taken_for_a_refusal),
        cmocka_unit_test(a_shortage_of_watches_is_waited_out),
        cmocka_unit_test(a_shortage_is_no_failure_once_the_mount_is_ending),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
