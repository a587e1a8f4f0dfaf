#include "fs/fuse/arguments.h"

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
    "  -o noauto_optimize   retrain only when `scdc optimize` is run\n"
    "  -o idle=SECONDS      how long after the last change retraining may start (10)\n"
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
static bool is_among(const char *option, const char *const *names)
{
    for (; *names; names++) {
        size_t size = strlen(*names);
        if (strchr("=-", (*names)[size - 1]) ? strncmp(option, *names, size) == 0
                                             : strcmp(option, *names) == 0)
            return true;
    }
    return false;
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

static enum verdict take_mount_option(const struct parser *parser, const char *option)
{
    /* Meant for mount(8), or hints that change nothing a user can see. */
    static const char *const harmless[] = {"defaults",
                                           "auto",
                                           "noauto",
                                           "nofail",
                                           "user",
                                           "user=",
                                           "users",
                                           "nouser",
                                           "owner",
                                           "group",
                                           "_netdev",
                                           "comment=",
                                           "x-",
                                           "X-",
                                           "atime",
                                           "relatime",
                                           "norelatime",
                                           "diratime",
                                           "nodiratime",
                                           "lazytime",
                                           "nolazytime",
                                           "nostrictatime",
                                           "noacl",
                                           "user_xattr",
                                           "nonempty",
                                           "clone_fd",
                                           "max_idle_threads=",
                                           NULL};
    static const char *const unsupported[] = {
        "strictatime", "acl", "remount", "fsname=", "subtype=", "max_read=", NULL};
    struct arguments *arguments = parser->arguments;
    if (is_among(option, unsupported))
        return error_set(parser->error, REFUSE, "the option %s is not supported", option);
    if (is_among(option, (const char *const[]){"idle=", NULL}))
        return take_number(parser, option, &arguments->idle_seconds);
    if (is_among(option, (const char *const[]){"max_threads=", NULL}))
        return take_number(parser, option, &arguments->max_threads);
    if (strcmp(option, "noauto_optimize") == 0 || strcmp(option, "auto_optimize") == 0) {
        arguments->auto_optimize = option[0] == 'a';
        return TAKEN;
    }
    if (strcmp(option, "ro") == 0 || strcmp(option, "rw") == 0)
        arguments->is_read_only = option[1] == 'o';
    arguments->in_foreground |= strcmp(option, "debug") == 0;
    return is_among(option, harmless) ? TAKEN : FOR_LIBFUSE;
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
        .max_threads = DEFAULT_THREADS,
        .fuse = FUSE_ARGS_INIT(argc, argv),
    };
    error_format(error, "cannot read the command line; try scdcfs --help");
    if (fuse_opt_parse(&arguments->fuse, &(struct parser){arguments, error}, NULL, take) != 0)
        return -EINVAL;
    if (!arguments->mount_point && !arguments->wants_help && !arguments->wants_version)
        return error_set(error, -EINVAL, "expected STORE and MOUNTPOINT; try scdcfs --help");
    return 0;
}

int arguments_complete(struct arguments *arguments, const char *store)
{
    char *options = NULL, *source = NULL;
    bool failed = asprintf(&source, "fsname=%s", store) < 0;
    if (failed)
        return -ENOMEM;
    failed = fuse_opt_add_opt(&options, "-osubtype=scdcfs,default_permissions,noatime") ||
             fuse_opt_add_opt_escaped(&options, source) ||
             fuse_opt_add_arg(&arguments->fuse, options);
    free(source);
    free(options);
    return failed ? -ENOMEM : 0;
}
