/* scdc cat: prints files of a store, without FUSE. */
#include "tools/command_line.h"
#include "tools/common/command.h"

#include "fs/store/names.h"
#include "tools/transfer/recover.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const char help[] =
    "Usage: scdc cat STORE PATH...\n"
    "Print files of a store or a backup, without mounting it.\n"
    "\n"
    "Each PATH is relative to the store's root. Symbolic links are followed as long as they\n"
    "stay inside the store. A damaged file is printed up to the damage, and the exit status is\n"
    "1; 'scdc extract' also recovers what lies beyond.\n";

static const struct command_syntax syntax = {
    .help = help,
    .operands = "STORE and at least one PATH",
    .operand_count = 2,
    .takes_more = true,
};

struct printer {
    const char *path;
    uint64_t printed;
    int output_error;
};

static int print_bytes(struct printer *printer, struct bytes data)
{
    if (fwrite(data.data, 1, data.size, stdout) != data.size)
        printer->output_error = errno;
    printer->printed += data.size;
    return -printer->output_error;
}

static int print_hole(struct printer *printer, uint64_t end)
{
    static const uint8_t zeros[16 * 1024];
    int code = 0;
    while (!code && printer->printed < end) {
        uint64_t left = end - printer->printed;
        code = print_bytes(
            printer, (struct bytes){zeros, left < sizeof zeros ? (size_t)left : sizeof zeros});
    }
    return code;
}

static int print_data(void *context, uint64_t offset, struct bytes data)
{
    int code = print_hole(context, offset);
    return code ? code : print_bytes(context, data);
}

static int stop_at_damage(void *context, uint64_t start, uint64_t end)
{
    struct printer *printer = context;
    int code = print_hole(printer, start);
    complain("%s: bytes %" PRIu64 " to %" PRIu64 " are damaged; stopped there ('scdc extract' "
             "recovers the rest)",
             printer->path, start, end - 1);
    return code ? code : -EDAMAGED;
}

/* Returns the exit status. */
static int print_file(struct store *store, struct printer *printer)
{
    struct stat status;
    int code = store_resolve(store, printer->path, true, &status);
    if (code == -EXDEV)
        return complain("%s: leads outside the store", printer->path);
    if (code || S_ISDIR(status.st_mode))
        return complain("%s: %s", printer->path, error_cause(code ? code : -EISDIR));
    if (!S_ISREG(status.st_mode))
        return complain("%s: not a regular file", printer->path);
    code = recover_file(store, status.st_ino,
                        &(struct recover_sink){print_data, stop_at_damage, printer});
    if (!code)
        code = print_hole(printer, (uint64_t)status.st_size);
    if (fflush(stdout) != 0)
        printer->output_error = errno;
    if (printer->output_error)
        return complain("standard output: %s", strerror(printer->output_error));
    if (code && code != -EDAMAGED)
        complain("%s: %s", printer->path, error_cause(code));
    return exit_status_of(code);
}

static int run(const struct command_line *line)
{
    struct store *store;
    int status = recover_open(line->operands[0], &store);
    if (!store)
        return status;
    struct printer printer = {0};
    for (int i = 1; i < line->operand_count && !printer.output_error; i++) {
        printer = (struct printer){.path = line->operands[i]};
        status = exit_status_worse(status, print_file(store, &printer));
    }
    command_leave_store(store);
    return status;
}

int command_cat(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
