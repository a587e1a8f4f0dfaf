#include "tests/support/mount.h"

#include "tests/support/testing.h"

#include <fcntl.h>
#include <regex.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    DAEMON_SECONDS = 120
};

struct path mount_path(const struct mount *mount, const char *name)
{
    return path_join(mount->point.text, name);
}

int mount_open(const struct mount *mount, const char *name, int flags)
{
    int file = open(mount_path(mount, name).text, flags | O_CLOEXEC, 0644);
    if (file < 0)
        fail_now("cannot open %s: %s", name, strerror(errno));
    return file;
}

struct stat mount_status(const struct mount *mount, const char *name)
{
    struct stat status;
    assert_ok(lstat(mount_path(mount, name).text, &status));
    return status;
}

int mount_optimize(const struct mount *mount)
{
    struct path scdc = program_path("scdc");
    return program_run((const char *[]){scdc.text, "optimize", mount->point.text, NULL}, NULL,
                       NULL);
}

static void check_log(const struct mount *mount)
{
    regex_t allowed;
    assert_ok(regcomp(&allowed, mount->allowed_log ? mount->allowed_log : "^$", REG_EXTENDED));
    struct buffer log = {0};
    file_read(mount->log.text, &log);
    size_t unexpected = 0;
    for (char *rest = (char *)log.data; rest && *rest;) {
        const char *line = strsep(&rest, "\n");
        if (regexec(&allowed, line, 0, NULL, 0) != 0) {
            print_error("daemon: %s\n", line);
            unexpected++;
        }
    }
    regfree(&allowed);
    buffer_free(&log);
    if (unexpected)
        fail_now("the daemon logged %zu unexpected lines", unexpected);
}

static bool is_mounted(const struct mount *mount)
{
    struct stat inside, outside;
    return stat(mount->point.text, &inside) == 0 && stat(mount->scratch.text, &outside) == 0 &&
           inside.st_dev != outside.st_dev;
}

static pid_t spawn_daemon(const struct mount *mount, const char *options)
{
    struct path program = program_path("scdcfs");
    int log = open(mount->log.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    pid_t child = log < 0 ? -1 : fork();
    if (child == 0) {
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        alarm(DAEMON_SECONDS);
        execl(program.text, program.text, mount->store.text, mount->point.text, "-f",
              options ? "-o" : NULL, options, (char *)NULL);
        _exit(127);
    }
    if (child < 0)
        fail_now("cannot start %s", program.text);
    close(log);
    return child;
}

void mount_start(struct mount *mount, const char *options)
{
    mount->daemon = spawn_daemon(mount, options);
    while (!is_mounted(mount)) {
        int status;
        if (waitpid(mount->daemon, &status, WNOHANG) != 0) {
            mount->daemon = 0;
            check_log(mount);
            fail_now("cannot mount: the daemon ended with wait status %#x", (unsigned)status);
        }
        usleep(2000);
    }
}

static int await_daemon(struct mount *mount)
{
    int status = -1;
    waitpid(mount->daemon, &status, 0);
    mount->daemon = 0;
    return status;
}

void mount_kill(struct mount *mount)
{
    if (!mount->daemon)
        fail_now("nothing is mounted");
    kill(mount->daemon, SIGKILL);
    await_daemon(mount);
    int detached =
        program_run((const char *[]){"fusermount3", "-uz", mount->point.text, NULL}, NULL, NULL);
    check_log(mount);
    assert_ok(detached);
}

void mount_stop(struct mount *mount)
{
    if (program_run((const char *[]){"fusermount3", "-u", mount->point.text, NULL}, NULL, NULL)) {
        mount_kill(mount);
        fail_now("cannot unmount %s", mount->point.text);
    }
    int status = await_daemon(mount);
    check_log(mount);
    if (status)
        fail_now("the daemon ended with wait status %#x", (unsigned)status);
}

void mount_restart(struct mount *mount)
{
    mount_stop(mount);
    mount_start(mount, NULL);
}

int mount_setup(void **state)
{
    /* Not on the heap, which a failed test would leak. */
    static struct mount mount;
    mount = (struct mount){.scratch = scratch_create()};
    mount.store = path_join(mount.scratch.text, "store");
    mount.point = path_join(mount.scratch.text, "mnt");
    mount.log = path_join(mount.scratch.text, "log");
    assert_ok(mkdir(mount.point.text, 0755));
    mount_start(&mount, NULL);
    *state = &mount;
    return 0;
}

int mount_teardown(void **state)
{
    struct mount *mount = *state;
    if (mount->daemon)
        mount_stop(mount);
    scratch_remove(mount->scratch.text);
    return 0;
}
