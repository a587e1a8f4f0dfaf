/* Takes the place of tools/transfer/archives.c in scdc-archive. */
#include "tools/transfer/archives.h"

#include "tools/archive/members.h"
#include "tools/archive/tar_writer.h"

const struct archives *archives_get(char *const *argv)
{
    (void)argv;
    static const struct archives archives = {members_pack, tar_write};
    return &archives;
}
