#include "fs/fuse/arguments.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char arguments_help[] =
    "Usage: scdcfs STORE MOUNTPOINT [-f] [-o OPTION,...]\n"
    "Mount a store of compressed, searchable text. STORE is created if it is missing or empty.\n"
    "\n"
    "  -f                   stay in the foreground and log to standard error, not syslog\n"
    "  -d                   as -f, and print every request\n"
    "  -s                   serve one request at a time\n"
    "  -o ro                write nothing to the store\n"
    "  -o ro,follow         and take up the changes of the store's writer, on any host\n"
    "  -o nocreate          refuse a STORE that is missing or empty\n"
    "  -o lease=SECONDS     how long other hosts wait for this writer if it dies (20)\n"
    "  -o uid=N,gid=N       show every file as theirs\n"
    "  -o umask=OCTAL       show every file with the permissions 0777 less these, and no ACL\n"
    "  -o noacl             refuse to set ACLs; those that files have still hold\n"
    "  -o fsname=NAME       show this in the mount table, in place of STORE\n"
    "  -o noauto_optimize   retrain only when `scdc optimize` is run\n"
    "  -o idle=SECONDS      how long retraining waits for a pause in the changes (10)\n"
    "  -o max_threads=N     how many requests are served at once (32)\n"
    "  -o allow_other, ...  the usual options of mount(8) and mount.fuse3(8)\n"
    "  -h, --help           show this text\n"
    "  -V, --version        show the version\n"
    "\n"
    "Search with:   getfattr --only-values -n 'user.scdc.grep:PATTERN' MOUNTPOINT\n"
    "               scdc grep PATTERN MOUNTPOINT\n"
    "Unmount with:  scdc umount MOUNTPOINT\n";

enum {
    DEFAULT_THREADS = 32,
    NUMBER_MAX = 100000
};
enum verdict {
    REFUSE = -1,
    TAKEN = 0,
    FOR_LIBFUSE = 1
};

struct parser {
    struct arguments *arguments;
    struct error *error;
};

/* A name that ends in '=' or '-' stands for all options that start with it. */
static bool matches(const char *option, const char *name)
{
    size_t size = strlen(name);
    return strchr("=-", name[size - 1]) ? strncmp(option, name, size) == 0
                                        : strcmp(option, name) == 0;
}

static bool is_among(const char *option, const char *const *names)
{
    while (*names && !matches(option, *names))
        names++;
    return *names;
}

static enum verdict take_number(const struct parser *parser, const char *option, unsigned *number)
{
    const char *digits = strchr(option, '=') + 1;
    char *end;
    unsigned long value = strtoul(digits, &end, 10);
    if (*end || value < 1 || value > NUMBER_MAX)
        return error_set(parser->error, REFUSE, "%s: expected a number from 1 to %d", option,
                         NUMBER_MAX);
    *number = (unsigned)value;
    return TAKEN;
}

static enum verdict take_override(const struct parser *parser, const char *option, bool *has,
                                  uint32_t *number)
{
    const char *digits = strchr(option, '=') + 1;
    bool is_mask = strncmp(option, "umask", strlen("umask")) == 0;
    char *end;
    unsigned long long value = strtoull(digits, &end, is_mask ? 8 : 10);
    if (*end || !isdigit((unsigned char)*digits) || value > (is_mask ? 0777 : UINT32_MAX - 1))
        return error_set(parser->error, REFUSE, "%s: expected %s", option,
                         is_mask ? "an octal number up to 777" : "the number of a user or group");
    *has = true;
    *number = (uint32_t)value;
    return TAKEN;
}

/* The kernel must hear of some of these too. False if the option is no switch. */
static bool take_switch(struct arguments *arguments, const char *option, enum verdict *verdict)
{
    const struct {
        const char *name;
        bool *field, value;
        enum verdict verdict;
    } switches[] = {
        {"ro", &arguments->is_read_only, true, FOR_LIBFUSE},
        {"rw", &arguments->is_read_only, false, FOR_LIBFUSE},
        {"sync", &arguments->syncs_changes, true, FOR_LIBFUSE},
        {"dirsync", &arguments->syncs_changes, true, FOR_LIBFUSE},
        {"debug", &arguments->in_foreground, true, FOR_LIBFUSE},
        {"fsname=", &arguments->has_source_name, true, FOR_LIBFUSE},
        {"auto_optimize", &arguments->auto_optimize, true, TAKEN},
        {"noauto_optimize", &arguments->auto_optimize, false, TAKEN},
        {"acl", &arguments->refuses_acls, false, TAKEN},
        {"noacl", &arguments->refuses_acls, true, TAKEN},
        {"follow", &arguments->follows, true, TAKEN},
        {"nocreate", &arguments->may_create, false, TAKEN},
        {"nonempty", &arguments->may_hide_files, true, TAKEN},
    };
    for (size_t i = 0; i < sizeof switches / sizeof *switches; i++) {
        if (matches(option, switches[i].name)) {
            *switches[i].field = switches[i].value;
            *verdict = switches[i].verdict;
            return true;
        }
    }
    return false;
}

static enum verdict take_mount_option(const struct parser *parser, const char *option)
{
    /* Meant for mount(8), or hints that change nothing a user can see. */
    static const char *const harmless[] = {
        "defaults",   "auto",          "noauto",     "nofail",     "user",
        "user=",      "users",         "nouser",     "owner",      "group",
        "_netdev",    "comment=",      "x-",         "X-",         "atime",
        "relatime",   "norelatime",    "diratime",   "nodiratime", "lazytime",
        "nolazytime", "nostrictatime", "user_xattr", "clone_fd",   "max_idle_threads=",
        NULL};
    static const char *const unsupported[] = {"strictatime", "remount",
                                              "subtype=", "max_read=", NULL};
    struct arguments *arguments = parser->arguments;
    if (is_among(option, unsupported))
        return error_set(parser->error, REFUSE, "the option %s is not supported", option);
    struct owner_override *owner = &arguments->owner;
    if (matches(option, "idle="))
        return take_number(parser, option, &arguments->idle_seconds);
    if (matches(option, "lease="))
        return take_number(parser, option, &arguments->lease_seconds);
    if (matches(option, "max_threads="))
        return take_number(parser, option, &arguments->max_threads);
    if (matches(option, "uid="))
        return take_override(parser, option, &owner->has_uid, &owner->uid);
    if (matches(option, "gid="))
        return take_override(parser, option, &owner->has_gid, &owner->gid);
    if (matches(option, "umask="))
        return take_override(parser, option, &owner->has_umask, &owner->umask);
    enum verdict verdict;
    return take_switch(arguments, option, &verdict) ? verdict
           : is_among(option, harmless)             ? TAKEN
                                                    : FOR_LIBFUSE;
}

static enum verdict take_flag(const struct parser *parser, const char *flag)
{
    struct arguments *arguments = parser->arguments;
    if (strcmp(flag, "-h") == 0 || strcmp(flag, "--help") == 0)
        arguments->wants_help = true;
    else if (strcmp(flag, "-V") == 0 || strcmp(flag, "--version") == 0)
        arguments->wants_version = true;
    else if (strcmp(flag, "-s") == 0)
        arguments->single_threaded = true;
    else if (strcmp(flag, "-f") == 0 || strcmp(flag, "-d") == 0)
        arguments->in_foreground = true;
    else
        return error_set(parser->error, REFUSE, "unknown option %s; try scdcfs --help", flag);
    return strcmp(flag, "-d") == 0 ? FOR_LIBFUSE : TAKEN;
}

static int take(void *context, const char *word, int key, struct fuse_args *rest)
{
    (void)rest;
    const struct parser *parser = context;
    struct arguments *arguments = parser->arguments;
    if (key == FUSE_OPT_KEY_OPT)
        return word[0] == '-' ? take_flag(parser, word) : take_mount_option(parser, word);
    if (arguments->mount_point)
        return error_set(parser->error, REFUSE, "unexpected argument %s; try scdcfs --help", word);
    *(arguments->store ? &arguments->mount_point : &arguments->store) = word;
    return TAKEN;
}

int arguments_parse(int argc, char **argv, struct arguments *arguments, struct error *error)
{
    *arguments = (struct arguments){
        .auto_optimize = true,
        .may_create = true,
        .max_threads = DEFAULT_THREADS,
        .fuse = FUSE_ARGS_INIT(argc, argv),
    };
    error_format(error, "cannot read the command line; try scdcfs --help");
    if (fuse_opt_parse(&arguments->fuse, &(struct parser){arguments, error}, NULL, take) != 0)
        return -EINVAL;
    if (!arguments->mount_point && !arguments->wants_help && !arguments->wants_version)
        return error_set(error, -EINVAL, "expected STORE and MOUNTPOINT; try scdcfs --help");
    if (arguments->follows && !arguments->is_read_only)
        return error_set(error, -EINVAL,
                         "a mount that follows cannot be written; use -o ro,follow");
    return 0;
}

int arguments_complete(struct arguments *arguments, const char *store)
{
    char *options = NULL, *source = NULL;
    bool failed = asprintf(&source, "fsname=%s", store) < 0;
    if (failed)
        return -ENOMEM;
    failed = fuse_opt_add_opt(&options, "-osubtype=scdcfs,default_permissions,noatime") ||
             (!arguments->has_source_name && fuse_opt_add_opt_escaped(&options, source)) ||
             fuse_opt_add_arg(&arguments->fuse, options);
    free(source);
    free(options);
    return failed ? -ENOMEM : 0;
}
