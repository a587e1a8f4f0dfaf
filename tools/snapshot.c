/* scdc snapshot: makes, lists, deletes and compares snapshots, by itself or through the daemon. */
#include "fs/fuse/control_ioctl.h"
#include "fs/search/text/escape.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/snapshot_diff.h"
#include "tools/target.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char help[] =
    "Usage: scdc snapshot create TARGET [NAME]\n"
    "       scdc snapshot list [--json] TARGET\n"
    "       scdc snapshot delete [--keep=N] TARGET [NAME...]\n"
    "       scdc snapshot diff TARGET OLD [NEW]\n"
    "Keep states of a mount or a store. Each is a read-only tree under " STORE_SNAPSHOTS_NAME
    "/NAME\n"
    "at the top of the mount, and takes only the space of what has changed since.\n"
    "\n"
    "create prints the name, which by default is the time in UTC. list shows names, times and\n"
    "the bytes that each alone holds. diff marks paths that were added with +, removed with -\n"
    "and changed with M; without NEW it compares with the present files.\n"
    "\n"
    "  --json     list as one JSON array\n"
    "  --keep=N   delete all but the newest N\n";

static const char *cause_of(int result)
{
    switch (result) {
    case -EEXIST:
        return "there is a snapshot of that name";
    case -ENOENT:
        return "there is no such snapshot";
    case -EINVAL:
        return "a name cannot be empty, . or .., or hold a slash";
    case -EMLINK:
        return "the store has as many snapshots as it can hold; delete some";
    case -EOVERFLOW:
        return "the store has used up its numbers for snapshots; copy its files into a new one";
    case -EPERM:
        return "only root and the store's owner may do that";
    case -ENOTTY:
        return "the mount's daemon is too old; mount it again";
    default:
        return error_cause(result);
    }
}

/* Sees all that a mount could save. A full disk is when its snapshots must be listed and deleted,
 * so a failure to save is only printed, and left in `*saving`. Prints its own failure. */
static int open_to_read(const struct target *target, int *saving, struct store **store)
{
    *saving = target_sync(target);
    return command_open_store(target->mount.store, (struct store_options){.access = STORE_READ},
                              store);
}

/* Prints its failure. */
static int open_to_write(const struct target *target, struct store **store)
{
    struct stat status;
    if (target->root < 0 && geteuid() != 0 && stat(target->mount.store, &status) == 0 &&
        status.st_uid != geteuid()) {
        complain("%s: %s", target->name, cause_of(-EPERM));
        return -EPERM;
    }
    return target_open_store(target, STORE_WRITE, store);
}

/* Through the mount if `store` is NULL. */
static int ask(const struct target *target, struct store *store, bool creates,
               struct scdc_snapshot_name *name)
{
    if (store)
        return creates ? store_snapshot(store, name->text)
                       : store_delete_snapshot(store, name->text);
    /* What was written through a mapping is with the kernel until now. */
    if (creates)
        syncfs(target->root);
    int result = creates ? ioctl(target->root, SCDC_CONTROL_SNAPSHOT, name)
                         : ioctl(target->root, SCDC_CONTROL_DELETE_SNAPSHOT, name);
    return result ? -errno : 0;
}

static int take_name(const char *text, struct scdc_snapshot_name *name)
{
    *name = (struct scdc_snapshot_name){0};
    return snprintf(name->text, sizeof name->text, "%s", text) >= (int)sizeof name->text
               ? -ENAMETOOLONG
           : *text ? 0
                   : -EINVAL;
}

static void warn_if_hidden(const struct target *target, struct store *store)
{
    struct stat status;
    int result = store ? store_resolve(store, STORE_SNAPSHOTS_NAME, false, &status)
                       : fstatat(target->root, STORE_SNAPSHOTS_NAME, &status, AT_SYMLINK_NOFOLLOW);
    if (!result && status.st_ino != STORE_SNAPSHOTS)
        complain("%s has a file named " STORE_SNAPSHOTS_NAME "; rename it to see the snapshots",
                 target->name);
}

static int create(const struct target *target, const struct command_line *line)
{
    struct scdc_snapshot_name name = {0};
    struct store *store;
    if (open_to_write(target, &store))
        return EXIT_TROUBLE;
    int result = line->operand_count > 1 ? take_name(line->operands[1], &name) : 0;
    if (!result)
        result = ask(target, store, true, &name);
    if (!result)
        warn_if_hidden(target, store);
    int closing = store ? store_close(store) : 0;
    if (result || closing)
        return complain("cannot make a snapshot of %s: %s", target->name,
                        result ? cause_of(result) : error_cause(closing));
    puts(name.text);
    return 0;
}

static void put_snapshot(const struct snapshot_info *snapshot, bool as_json, struct buffer *out)
{
    char time[64];
    struct timespec clamped = file_time_clamped(snapshot->time);
    struct tm utc = {0};
    gmtime_r(&clamped.tv_sec, &utc);
    strftime(time, sizeof time, "%Y-%m-%dT%H:%M:%SZ", &utc);
    if (as_json) {
        buffer_put_u8(out, '{');
        escape_json_member(out, "name", bytes_of_string(snapshot->name));
        buffer_printf(out, ",\"time\":\"%s\",\"own_bytes\":%" PRIu64 ",\"backup\":%s}", time,
                      snapshot->own_bytes, snapshot->is_backup ? "true" : "false");
    } else {
        buffer_printf(out, "%s  %14" PRIu64 "  ", time, snapshot->own_bytes);
        escape_message(out, bytes_of_string(snapshot->name));
        buffer_put_u8(out, '\n');
    }
}

static int list(const struct target *target, const struct command_line *line)
{
    bool as_json = command_line_value(line, "json");
    struct store *store;
    struct snapshot_info *snapshots;
    size_t count;
    if (open_to_read(target, &(int){0}, &store))
        return EXIT_TROUBLE;
    int result = store_list_snapshots(store, true, &snapshots, &count);
    store_close(store);
    struct buffer out = {0};
    buffer_put_string(&out, as_json ? "[" : "");
    for (size_t i = 0; !result && i < count; i++) {
        buffer_put_string(&out, as_json && i ? "," : "");
        put_snapshot(&snapshots[i], as_json, &out);
    }
    buffer_put_string(&out, as_json ? "]\n" : "");
    if (!result && !(result = buffer_status(&out)) && out.size)
        fwrite(out.data, 1, out.size, stdout);
    buffer_free(&out);
    free(snapshots);
    return result
               ? complain("cannot list the snapshots of %s: %s", target->name, error_cause(result))
               : 0;
}

static int delete_one(const struct target *target, struct store *store, const char *text)
{
    struct scdc_snapshot_name name;
    int result = take_name(text, &name);
    if (!result)
        result = ask(target, store, false, &name);
    return result ? complain("cannot delete %s: %s", text, cause_of(result)) : 0;
}

static int delete_oldest(const struct target *target, struct store *store, size_t keep)
{
    struct store *reader = store;
    struct snapshot_info *snapshots;
    size_t count;
    if (!store && open_to_read(target, &(int){0}, &reader))
        return EXIT_TROUBLE;
    int result = store_list_snapshots(reader, false, &snapshots, &count);
    if (!store)
        store_close(reader);
    int status = result ? complain("%s: %s", target->name, error_cause(result)) : 0;
    for (size_t i = 0; !status && i + keep < count; i++)
        status = delete_one(target, store, snapshots[i].name);
    free(snapshots);
    return status;
}

static int delete_some(const struct target *target, const struct command_line *line)
{
    unsigned keep = 0;
    struct store *store;
    bool has_keep = command_line_value(line, "keep");
    if (has_keep == (line->operand_count > 1))
        return complain("expected either NAMEs or --keep; try scdc snapshot --help");
    if (command_line_number(line, "keep", 0, STORE_SNAPSHOTS_MAX, &keep) ||
        open_to_write(target, &store))
        return EXIT_TROUBLE;
    int status = has_keep ? delete_oldest(target, store, keep) : 0;
    for (int i = 1; i < line->operand_count; i++)
        status = exit_status_worse(status, delete_one(target, store, line->operands[i]));
    if (!store)
        return status ? status : exit_status_of(target_sync(target));
    store_tidy(store); /* the next mount frees what this cannot */
    int result = store_close(store);
    return result ? complain("cannot save %s: %s", target->name, error_cause(result)) : status;
}

static int compare(const struct target *target, const struct command_line *line)
{
    struct store *store;
    int saving;
    if (open_to_read(target, &saving, &store))
        return EXIT_TROUBLE;
    uint64_t tops[2] = {STORE_ROOT, STORE_ROOT};
    int status = 0;
    for (int i = 1; i < line->operand_count && !status; i++) {
        struct stat top;
        if (store_lookup(store, STORE_SNAPSHOTS, line->operands[i], &top) == 0)
            tops[i - 1] = top.st_ino;
        else
            status = complain("%s: %s", line->operands[i], cause_of(-ENOENT));
    }
    int result = status ? 0 : snapshot_diff_print(store, tops[0], tops[1]);
    store_close(store);
    return result ? complain("cannot compare: %s", error_cause(result))
                  : exit_status_worse(status, saving ? EXIT_TROUBLE : 0);
}

static const struct action {
    const char *name;
    int (*run)(const struct target *target, const struct command_line *line);
    int least, most; /* operands */
    const char *operands, *option;
} actions[] = {
    {"create", create, 1, 2, "TARGET, and maybe a NAME", ""},
    {"list", list, 1, 1, "TARGET", "json"},
    {"delete", delete_some, 1, INT32_MAX, "TARGET", "keep"},
    {"diff", compare, 2, 3, "TARGET, OLD, and maybe NEW", ""},
};

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"json", NULL}, {"keep", "a number"}},
    .operands = "create, list, delete or diff",
    .operand_count = 1,
    .takes_more = true,
};

static int run_action(const struct action *action, struct command_line line)
{
    line.operands++;
    if (--line.operand_count < action->least || line.operand_count > action->most)
        return complain("expected %s; try scdc snapshot --help", action->operands);
    for (const struct command_option *option = syntax.options; option->name; option++)
        if (command_line_value(&line, option->name) && strcmp(option->name, action->option) != 0)
            return complain("--%s does not go with %s", option->name, action->name);
    struct target target;
    int status =
        target_open(line.operands[0], &target) ? EXIT_TROUBLE : action->run(&target, &line);
    target_close(&target);
    return status;
}

static int run(const struct command_line *line)
{
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++)
        if (strcmp(line->operands[0], actions[i].name) == 0)
            return run_action(&actions[i], *line);
    return complain("expected %s, not %s; try scdc snapshot --help", syntax.operands,
                    line->operands[0]);
}

int command_snapshot(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
