/* One line on standard error that shows how far long work has come, if that is a terminal. Any
 * thread may call these, as often as it likes. */
#ifndef TOOLS_COMMON_PROGRESS_H
#define TOOLS_COMMON_PROGRESS_H

#include <stdint.h>

/* `total` is 0 if it is not known; `done` is then in bytes. */
void progress_show(const char *activity, uint64_t done, uint64_t total);
/* Call it before printing anything, except with complain. */
void progress_clear(void);

#endif
