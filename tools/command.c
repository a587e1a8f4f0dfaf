#include "tools/command.h"

#include "fs/store/mounts.h"
#include "fs/store/search/escape.h"

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int complain(const char *format, ...)
{
    char sentence[3 * PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    struct buffer line = {0};
    buffer_put_string(&line, "scdc: ");
    escape_message(&line, (struct bytes){(const uint8_t *)sentence, strlen(sentence)});
    buffer_put_u8(&line, '\n');
    progress_clear();
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
    return EXIT_TROUBLE;
}

int exit_status_of(int code)
{
    return !code ? 0 : code == -EDAMAGED ? EXIT_DAMAGE : EXIT_TROUBLE;
}

char **command_parse(int argc, char **argv, const struct usage_rules *rules, bool *has_flag,
                     int *status)
{
    const struct option options[] = {
        {"help", no_argument, NULL, 'h'}, {rules->flag, no_argument, NULL, 'f'}, {0}};
    opterr = 0;
    *has_flag = false;
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'f') {
            *has_flag = true;
        } else if (option == 'h') {
            fputs(rules->help, stdout);
            *status = 0;
            return NULL;
        } else {
            *status = complain("unknown option %s; try scdc %s --help", argv[optind - 1], argv[0]);
            return NULL;
        }
    }
    if (argc - optind == rules->operand_count)
        return argv + optind;
    *status = complain("expected %s; try scdc %s --help", rules->operands, argv[0]);
    return NULL;
}

static void print_notice(void *context, const char *sentence)
{
    (void)context;
    complain("%s", sentence);
}

int command_open_store(const char *path, struct store_options options, struct store **store)
{
    options.notice = print_notice;
    if (options.access != STORE_READ && !options.lock_wait_ms)
        options.lock_wait_ms = mounts_lock_wait_ms(path);
    struct error error;
    int result = store_open(path, &options, store, &error);
    if (result)
        complain("%s", error.text);
    return result;
}
