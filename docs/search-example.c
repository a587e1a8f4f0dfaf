/* Prints the lines that match PATTERN under PATH, which lies in an scdcfs mount.
 *
 *     cc search-example.c -o search && ./search 'white whale' mnt/books
 */
#include <fcntl.h>
#include <scdc_ioctl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

static struct scdc_batch batch = {.version = SCDC_IOCTL_VERSION};

static void add_argument(const char *text)
{
    memcpy(batch.data + batch.size, text, strlen(text) + 1);
    batch.size += (uint32_t)strlen(text) + 1;
}

int main(int argc, char **argv)
{
    if (argc != 3 || strlen(argv[1]) > sizeof batch.data / 2) {
        fputs("usage: search PATTERN PATH\n", stderr);
        return 2;
    }
    add_argument("grep");
    add_argument("--line-number");
    add_argument("--regexp");
    add_argument(argv[1]);

    int file = open(argv[2], O_RDONLY);
    int failed = file < 0 || ioctl(file, SCDC_IOC_START, &batch);
    for (; !failed; failed = ioctl(file, SCDC_IOC_NEXT, &batch)) {
        fwrite(batch.data, 1, batch.size, batch.kind == SCDC_KIND_OUTPUT ? stdout : stderr);
        if (batch.flags & SCDC_BATCH_LAST)
            return batch.flags & SCDC_BATCH_TROUBLED ? 2 : !(batch.flags & SCDC_BATCH_MATCHED);
    }
    perror(argv[2]);
    return 2;
}
