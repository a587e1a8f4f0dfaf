/* Runs a search command for a user: on mounts, plain files and standard input, or on a --store. */
#ifndef TOOLS_CLIENT_CLIENT_H
#define TOOLS_CLIENT_CLIENT_H

#include "fs/search/options/options.h"

/* Parses the arguments, searches and prints. `help` answers --help. Returns grep's exit status. */
int client_main(enum search_command command, const char *help, int argc, char **argv);

#endif
