#include "tools/command_line.h"

#include "tools/common/command.h"

#include <getopt.h>
#include <stdio.h>

/* Above all characters, so that `optopt` tells a long option from a short one. */
enum {
    OPTION_HELP = 256,
    OPTION_FLAG,
    OPTION_SETTING
};

static int next_option(int argc, char **argv, const struct command_syntax *syntax)
{
    struct option options[4] = {{"help", no_argument, NULL, OPTION_HELP}}, *end = options + 1;
    if (syntax->flag)
        *end++ = (struct option){syntax->flag, no_argument, NULL, OPTION_FLAG};
    if (syntax->setting)
        *end = (struct option){syntax->setting, required_argument, NULL, OPTION_SETTING};
    /* The colon keeps getopt from printing the user's bytes as they are. */
    return getopt_long(argc, argv, ":h", options, NULL);
}

/* Says what is wrong with the option that getopt has just refused. */
static int refuse_option(char **argv, const struct command_syntax *syntax)
{
    switch (optopt) {
    case 0:
        return complain("unknown option %s; try scdc %s --help", argv[optind - 1], argv[0]);
    case OPTION_HELP:
    case OPTION_FLAG:
        return complain("--%s takes no value", optopt == OPTION_FLAG ? syntax->flag : "help");
    case OPTION_SETTING:
        return complain("--%s needs %s", syntax->setting, syntax->value_name);
    default:
        return complain("unknown option -%c; try scdc %s --help", optopt, argv[0]);
    }
}

int command_line_run(int argc, char **argv, const struct command_syntax *syntax,
                     int (*run)(const struct command_line *line))
{
    struct command_line line = {0};
    for (int option; (option = next_option(argc, argv, syntax)) != -1;) {
        if (option == 'h' || option == OPTION_HELP) {
            fputs(syntax->help, stdout);
            return 0;
        }
        if (option == OPTION_FLAG)
            line.has_flag = true;
        else if (option == OPTION_SETTING)
            line.value = optarg;
        else
            return refuse_option(argv, syntax);
    }
    line.operands = argv + optind;
    line.operand_count = argc - optind;
    if (line.operand_count < syntax->operand_count ||
        (line.operand_count > syntax->operand_count && !syntax->takes_more))
        return complain("expected %s; try scdc %s --help", syntax->operands, argv[0]);
    return run(&line);
}
