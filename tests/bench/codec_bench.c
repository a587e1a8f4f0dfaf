/* Measures the codec on the files under a directory, beside zstd, on one core.
 *
 * Prints key=value lines. Sizes count blocks and vocabulary, and no file metadata. Speeds are in MB
 * of text per second of processor time, the median of a few runs. Every block is decoded and
 * compared.
 */
#include "codec/block.h"
#include "codec/error.h"
#include "codec/train.h"

#include <fcntl.h>
#include <fts.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zstd.h>

static const char usage[] =
    "usage: codec_bench [-r RUNS] [-g BYTES] [-s] DIR\n"
    "  -r RUNS   time each job this often (default 3, at most 99)\n"
    "  -g BYTES  train on the first BYTES only, and grow the vocabulary on the rest\n"
    "  -s        sizes only\n";

enum {
    RANGE = 4096,
    RUNS_MAX = 99,
    ZSTD_LEVEL = 3,
};

/* Blocks, one after another. */
struct blocks {
    struct buffer bytes;
    size_t *ends;
    size_t count, capacity;
};

struct bench {
    unsigned runs;
    size_t first_bytes; /* to train on; 0 for a sample of everything */
    unsigned options;   /* of block_encode */
    struct blocks plain, coded, zstd;
    struct vocab *vocab;
    struct block_coder *coder;
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    uint8_t out[BLOCK_PLAIN_MAX];
};

static void check(int result, const char *what)
{
    if (result) {
        fprintf(stderr, "codec_bench: %s: %s\n", what, error_cause(result));
        exit(2);
    }
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void end_block(struct blocks *blocks, size_t end)
{
    check(array_reserve(&blocks->ends, &blocks->capacity, blocks->count + 1, sizeof *blocks->ends),
          "listing blocks");
    blocks->ends[blocks->count++] = end;
}

static struct bytes block_at(const struct blocks *blocks, size_t index)
{
    size_t start = index ? blocks->ends[index - 1] : 0;
    return (struct bytes){blocks->bytes.data + start, blocks->ends[index] - start};
}

static void read_file(const char *path, struct blocks *plain)
{
    struct buffer *bytes = &plain->bytes;
    size_t at = bytes->size;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    check(file < 0 ? -errno : 0, path);
    for (ssize_t got = 1; got > 0; bytes->size += (size_t)got) {
        uint8_t *room = buffer_reserve(bytes, 1 << 20);
        check(buffer_status(bytes), path);
        got = read(file, room, 1 << 20);
        check(got < 0 ? -errno : 0, path);
    }
    close(file);
    while (at < bytes->size) {
        at += block_cut((struct bytes){bytes->data + at, bytes->size - at});
        end_block(plain, at);
    }
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static void read_tree(char *root, struct blocks *plain)
{
    char *roots[] = {root, NULL};
    FTS *tree = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, by_name);
    check(tree ? 0 : -errno, root);
    size_t files = 0;
    for (FTSENT *entry = fts_read(tree); entry; entry = fts_read(tree)) {
        check(-entry->fts_errno, entry->fts_path);
        if (entry->fts_info == FTS_F) {
            read_file(entry->fts_path, plain);
            files++;
        }
    }
    fts_close(tree);
    check(plain->count ? 0 : -ENODATA, root);
    printf("files=%zu\nblocks=%zu\nplain_bytes=%zu\n", files, plain->count, plain->bytes.size);
}

static void train(struct bench *bench)
{
    struct trainer *trainer;
    check(trainer_create(&trainer), "training");
    size_t total = bench->plain.bytes.size;
    double share = total > TRAIN_SAMPLE_MAX ? (double)TRAIN_SAMPLE_MAX / (double)total : 1;
    size_t taken = 0;
    for (size_t i = 0; i < bench->plain.count; i++) {
        double due =
            bench->first_bytes ? (double)bench->first_bytes : share * (double)bench->plain.ends[i];
        if ((double)taken >= due)
            continue;
        check(trainer_add(trainer, block_at(&bench->plain, i)), "training");
        taken += block_at(&bench->plain, i).size;
    }
    bench->options = bench->first_bytes ? BLOCK_GROW : BLOCK_THOROUGH;
    check(trainer_finish(trainer, bench->first_bytes ? taken : total, NULL, &bench->vocab),
          "training");
    trainer_destroy(trainer);
}

static void encode(struct bench *bench)
{
    struct blocks *coded = &bench->coded;
    coded->count = coded->bytes.size = 0;
    for (size_t i = 0; i < bench->plain.count; i++) {
        check(block_encode(bench->coder, bench->vocab, bench->options, block_at(&bench->plain, i),
                           &coded->bytes),
              "encoding");
        end_block(coded, coded->bytes.size);
    }
}

/* Decodes up to `most` bytes from the middle of a block. */
static size_t decode_block(struct bench *bench, size_t index, uint32_t most)
{
    struct block block;
    check(block_parse(block_at(&bench->coded, index), &block), "parsing");
    uint32_t size = block.plain_size < most ? block.plain_size : most;
    check(block_decode(bench->coder, bench->vocab, &block, (block.plain_size - size) / 2, size,
                       bench->out),
          "decoding");
    return size;
}

static void decode(struct bench *bench)
{
    for (size_t i = 0; i < bench->coded.count; i++)
        decode_block(bench, i, BLOCK_PLAIN_MAX);
}

static void decode_ranges(struct bench *bench)
{
    for (size_t i = 0; i < bench->coded.count; i++)
        decode_block(bench, i, RANGE);
}

static void compare(struct bench *bench)
{
    for (size_t i = 0; i < bench->coded.count; i++) {
        struct bytes plain = block_at(&bench->plain, i);
        bool same = decode_block(bench, i, BLOCK_PLAIN_MAX) == plain.size &&
                    memcmp(bench->out, plain.data, plain.size) == 0;
        check(same ? 0 : -EDAMAGED, "comparing");
    }
}

static void zstd_encode(struct bench *bench)
{
    struct blocks *zstd = &bench->zstd;
    zstd->count = zstd->bytes.size = 0;
    for (size_t i = 0; i < bench->plain.count; i++) {
        struct bytes plain = block_at(&bench->plain, i);
        size_t bound = ZSTD_compressBound(plain.size);
        uint8_t *room = buffer_reserve(&zstd->bytes, bound);
        check(buffer_status(&zstd->bytes), "zstd");
        size_t size =
            ZSTD_compressCCtx(bench->packer, room, bound, plain.data, plain.size, ZSTD_LEVEL);
        check(ZSTD_isError(size) ? -ENOMEM : 0, "zstd");
        zstd->bytes.size += size;
        end_block(zstd, zstd->bytes.size);
    }
}

static void zstd_decode(struct bench *bench)
{
    for (size_t i = 0; i < bench->zstd.count; i++) {
        struct bytes frame = block_at(&bench->zstd, i);
        size_t size = ZSTD_decompressDCtx(bench->unpacker, bench->out, sizeof bench->out,
                                          frame.data, frame.size);
        check(size == block_at(&bench->plain, i).size ? 0 : -EDAMAGED, "zstd");
    }
}

static double seconds_of(struct bench *bench, void (*job)(struct bench *))
{
    double start = cpu_seconds();
    job(bench);
    return cpu_seconds() - start;
}

static int by_value(const void *a, const void *b)
{
    double left = *(const double *)a;
    double right = *(const double *)b;
    return (left > right) - (left < right);
}

static double median(double *values, unsigned count)
{
    qsort(values, count, sizeof *values, by_value);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static void print_speed(const struct bench *bench, const char *name, double seconds)
{
    printf("%s_mb_per_s=%.1f\n", name, (double)bench->plain.bytes.size / 1e6 / seconds);
}

static void print_share(const struct bench *bench, const char *name, size_t size)
{
    printf("%s_percent=%.2f\n", name, 100 * (double)size / (double)bench->plain.bytes.size);
}

/* Replaces the vocabulary by what is loaded from its saved form, and returns the size of that. */
static size_t reload(struct bench *bench)
{
    struct buffer trained = {0};
    struct buffer grown = {0};
    struct vocab *vocab = bench->vocab;
    check(vocab_save(vocab, &trained), "saving");
    check(vocab_save_growth(vocab, vocab_trained_size(vocab), vocab_size(vocab), &grown), "saving");
    vocab_destroy(vocab);
    double start = cpu_seconds();
    check(vocab_load(buffer_bytes(&trained), &bench->vocab), "loading");
    check(vocab_load_growth(bench->vocab, buffer_bytes(&grown)), "loading");
    printf("load_ms=%.1f\n", 1e3 * (cpu_seconds() - start));
    size_t size = trained.size + grown.size;
    buffer_free(&trained);
    buffer_free(&grown);
    return size;
}

static void print_sizes(struct bench *bench, size_t vocab_bytes)
{
    size_t codewords = 0, spelled = 0, other = 0;
    for (size_t i = 0; i < bench->coded.count; i++) {
        struct block block;
        check(block_parse(block_at(&bench->coded, i), &block), "parsing");
        *(block.kind == BLOCK_DENSE ? &codewords : &other) += block.payload.size;
        spelled += block.spelled.size;
    }
    size_t stored = bench->coded.bytes.size + vocab_bytes;
    printf("s=%u\ntrained_entries=%u\nentries=%u\nstored_bytes=%zu\n", vocab_code(bench->vocab).s,
           vocab_trained_size(bench->vocab), vocab_size(bench->vocab), stored);
    print_share(bench, "codewords", codewords);
    print_share(bench, "spelled", spelled);
    print_share(bench, "vocabulary", vocab_bytes);
    print_share(bench, "other_data", other);
    print_share(bench, "stored", stored);
}

static void race(struct bench *bench, const char *name, void (*own)(struct bench *),
                 void (*peer)(struct bench *))
{
    double own_runs[RUNS_MAX], peer_runs[RUNS_MAX];
    for (unsigned run = 0; run < bench->runs; run++) {
        own_runs[run] = seconds_of(bench, own);
        peer_runs[run] = seconds_of(bench, peer);
    }
    double own_seconds = median(own_runs, bench->runs);
    double peer_seconds = median(peer_runs, bench->runs);
    print_speed(bench, name, own_seconds);
    printf("zstd_");
    print_speed(bench, name, peer_seconds);
    printf("%s_vs_zstd=%.2f\n", name, peer_seconds / own_seconds);
}

static void measure(struct bench *bench)
{
    double training = seconds_of(bench, train);
    double encoding = seconds_of(bench, encode);
    printf("train_seconds=%.3f\n", training);
    print_speed(bench, "first_encode", encoding);
    print_speed(bench, "train_and_encode", training + encoding);
    print_sizes(bench, reload(bench));
    compare(bench);
    if (bench->runs == 0)
        return;
    bench->options = 0;
    encode(bench); /* builds the encoder's tables anew */
    race(bench, "encode", encode, zstd_encode);
    print_share(bench, "zstd", bench->zstd.bytes.size);
    race(bench, "decode", decode, zstd_decode);
    double range_runs[RUNS_MAX];
    for (unsigned run = 0; run < bench->runs; run++)
        range_runs[run] = seconds_of(bench, decode_ranges);
    printf("range_4k_us=%.2f\n",
           1e6 * median(range_runs, bench->runs) / (double)bench->coded.count);
}

int main(int argc, char **argv)
{
    static struct bench bench = {.runs = 3};
    bool understood = true;
    for (int option; (option = getopt(argc, argv, "r:g:s")) != -1;) {
        char *end = "";
        if (option == 'r')
            bench.runs = (unsigned)strtoul(optarg, &end, 10);
        if (option == 'g')
            bench.first_bytes = strtoul(optarg, &end, 10);
        if (option == 's')
            bench.runs = 0;
        understood &= option != '?' && !*end;
    }
    if (!understood || bench.runs > RUNS_MAX || optind != argc - 1) {
        fputs(usage, stderr);
        return 2;
    }
    bench.packer = ZSTD_createCCtx();
    bench.unpacker = ZSTD_createDCtx();
    check(bench.packer && bench.unpacker ? block_coder_create(&bench.coder) : -ENOMEM, "starting");
    read_tree(argv[optind], &bench.plain);
    measure(&bench);
    return 0;
}
