#include "tools/command_line.h"

#include "tools/common/command.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Above all characters, so that `optopt` tells a long option from a short one. */
enum {
    OPTION_HELP = 256,
    OPTION_FIRST
};

enum {
    NAME_SIZE_MAX = 23,
    TABLE_SIZE = COMMAND_OPTIONS_MAX * NAME_SIZE_MAX + 2
};

struct option_table {
    struct option options[TABLE_SIZE];
    char names[TABLE_SIZE][NAME_SIZE_MAX + 1];
};

static bool starts_later_name(const struct command_syntax *syntax, int index, size_t size)
{
    for (int i = index + 1; i < COMMAND_OPTIONS_MAX && syntax->options[i].name; i++)
        if (strncmp(syntax->options[i].name, syntax->options[index].name, size) == 0)
            return true;
    return false;
}

/* Writes the options for getopt, then zeros. getopt refuses an abbreviation that fits several,
 * unless it is listed itself, so each that an option shares with a later one is. */
static void list_options(const struct command_syntax *syntax, struct option_table *table)
{
    size_t count = 0;
    *table = (struct option_table){0};
    table->options[count++] = (struct option){"help", no_argument, NULL, OPTION_HELP};
    for (int i = 0; i < COMMAND_OPTIONS_MAX && syntax->options[i].name; i++) {
        const char *name = syntax->options[i].name;
        for (size_t size = strnlen(name, NAME_SIZE_MAX); size; size--) {
            if (name[size] && !starts_later_name(syntax, i, size))
                continue;
            memcpy(table->names[count], name, size);
            table->options[count] =
                (struct option){table->names[count],
                                syntax->options[i].value_name ? required_argument : no_argument,
                                NULL, OPTION_FIRST + i};
            count++;
        }
    }
}

/* Says what is wrong with the option that getopt has just refused. */
static int refuse_option(char **argv, const struct command_syntax *syntax)
{
    if (!optopt)
        return complain("unknown option %s; try scdc %s --help", argv[optind - 1], argv[0]);
    if (optopt < OPTION_HELP)
        return complain("unknown option -%c; try scdc %s --help", optopt, argv[0]);
    struct command_option option = optopt == OPTION_HELP ? (struct command_option){"help", NULL}
                                                         : syntax->options[optopt - OPTION_FIRST];
    return option.value_name ? complain("--%s needs %s", option.name, option.value_name)
                             : complain("--%s takes no value", option.name);
}

const char *command_line_value(const struct command_line *line, const char *name)
{
    for (size_t i = line->value_count; i--;)
        if (strcmp(line->values[i].name, name) == 0)
            return line->values[i].value;
    return NULL;
}

static int parse_and_run(int argc, struct command_line *line,
                         int (*run)(const struct command_line *line))
{
    const struct command_syntax *syntax = line->syntax;
    char **argv = line->argv;
    struct option_table table;
    list_options(syntax, &table);
    /* The colon keeps getopt from printing the user's bytes as they are. */
    for (int option; (option = getopt_long(argc, argv, ":h", table.options, NULL)) != -1;) {
        if (option == 'h' || option == OPTION_HELP) {
            fputs(syntax->help, stdout);
            return 0;
        }
        if (option < OPTION_FIRST)
            return refuse_option(argv, syntax);
        line->values[line->value_count++] = (struct command_value){
            syntax->options[option - OPTION_FIRST].name, optarg ? optarg : ""};
    }
    line->operands = argv + optind;
    line->operand_count = argc - optind;
    if (line->operand_count < syntax->operand_count ||
        (line->operand_count > syntax->operand_count && !syntax->takes_more))
        return complain("expected %s; try scdc %s --help", syntax->operands, argv[0]);
    return run(line);
}

int command_line_run(int argc, char **argv, const struct command_syntax *syntax,
                     int (*run)(const struct command_line *line))
{
    struct command_line line = {syntax, argv, .values = calloc((size_t)argc, sizeof *line.values)};
    int status =
        line.values ? parse_and_run(argc, &line, run) : complain("%s", error_cause(-ENOMEM));
    free(line.values);
    return status;
}

int command_line_number(const struct command_line *line, const char *name, unsigned least,
                        unsigned most, unsigned *number)
{
    const char *text = command_line_value(line, name);
    if (!text)
        return 0;
    char *end;
    unsigned long value = strtoul(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || value < least || value > most)
        return complain("--%s needs a number from %u to %u, not '%s'", name, least, most, text);
    *number = (unsigned)value;
    return 0;
}
