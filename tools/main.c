/* scdc: picks the subcommand. */
#include "fs/os/process.h"
#include "tools/common/command.h"

#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"grep", command_grep, "search a mount, a store or plain files, as grep does"},
    {"query", command_query, "list the files that satisfy a query, or rank them"},
    {"stat", command_stat, "show sizes, and where the bytes are"},
    {"optimize", command_optimize, "retrain the vocabulary, rewrite and reclaim"},
    {"import", command_import, "build a trained store from a directory or an archive"},
    {"extract", command_extract, "copy files out of a store, without FUSE"},
    {"cat", command_cat, "print files of a store, without FUSE"},
    {"snapshot", command_snapshot, "create, list, delete and compare snapshots"},
    {"backup", command_backup, "make a consistent copy, copying only what is new"},
    {"check", command_check, "verify a store and name damaged files"},
    {"umount", command_umount, "unmount, and wait until all is durable"},
    {"codes", command_codes, "compare word-based codes on some files"},
};
enum {
    COMMAND_COUNT = sizeof commands / sizeof *commands
};

static void print_help(FILE *stream)
{
    fputs("Usage: scdc COMMAND [ARGUMENT...]\n"
          "Work with scdcfs mounts and stores.\n\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-10s%s\n", commands[i].name, commands[i].summary);
    fputs("\n`scdc COMMAND --help` describes a command; `scdc --version` shows the version.\n"
          "Mount a store with `scdcfs STORE MOUNTPOINT`.\n",
          stream);
}

static int run_command(int argc, char **argv)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (strcmp(argv[0], commands[i].name) == 0)
            return commands[i].run(argc, argv);
    return complain("unknown command %s; try scdc --help", argv[0]);
}

static int dispatch(int argc, char **argv)
{
    const char *word = argv[0];
    if (strcmp(word, "help") == 0 && argc > 1)
        return run_command(2, (char *[]){argv[1], (char[]){"--help"}, NULL});
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_help(stdout);
        return 0;
    }
    if (strcmp(word, "--version") == 0 || strcmp(word, "-V") == 0) {
        puts("scdc " SCDC_VERSION);
        return 0;
    }
    return run_command(argc, argv);
}

int main(int argc, char **argv)
{
    process_start();
    if (argc < 2) {
        print_help(stderr);
        return EXIT_TROUBLE;
    }
    int status = dispatch(argc - 1, argv + 1);
    if (fflush(stdout) != 0 && status != EXIT_TROUBLE)
        return complain("cannot write to standard output: %s", strerror(errno));
    return status;
}
