/* The search ioctl and attribute, as a program calls them. */
#include "fs/fuse/public/scdc_ioctl.h"
#include "tests/support/mount.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define REQUEST(text) ((struct bytes){(const uint8_t *)(text), sizeof(text)})

static struct scdc_batch batch;

static int call(int file, unsigned long command)
{
    return ioctl(file, command, &batch) ? -errno : 0;
}

static int start(int file, uint32_t flags, struct bytes request)
{
    batch = (struct scdc_batch){
        .version = SCDC_IOCTL_VERSION, .flags = flags, .size = (uint32_t)request.size};
    memcpy(batch.data, request.data, request.size);
    return call(file, SCDC_IOC_START);
}

/* Reads on from the batch at hand, and checks all the data, of whatever kind. */
static void expect_answer(int file, const char *wanted, uint32_t flags)
{
    struct buffer answer = {0};
    for (;;) {
        buffer_put(&answer, batch.data, batch.size);
        if (batch.flags & SCDC_BATCH_LAST)
            break;
        assert_ok(call(file, SCDC_IOC_NEXT));
    }
    buffer_put_u8(&answer, 0);
    if (wanted)
        assert_string_equal(answer.data, wanted);
    assert_int_equal(batch.flags, SCDC_BATCH_LAST | flags);
    buffer_free(&answer);
}

static void put(const struct mount *mount, const char *name, const char *text)
{
    file_write(mount_path(mount, name).text, bytes_of_string(text));
}

/* Its lines are far more than a search will hold for a caller. */
static void put_large(const struct mount *mount, const char *name)
{
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, 3000000, &text);
    file_write(mount_path(mount, name).text, buffer_bytes(&text));
    buffer_free(&text);
}

static int open_in(const struct mount *mount, const char *name, int flags)
{
    int file = open(mount_path(mount, name).text, flags | O_CLOEXEC);
    assert_true(file >= 0);
    return file;
}

static void the_command_numbers_are_fixed(void **state)
{
    (void)state;
    assert_int_equal(sizeof(struct scdc_batch), _IOC_SIZE(~0U) == 8191 ? 8184 : 16376);
    assert_int_equal(_IOC_NR(SCDC_IOC_START), 0x20);
    assert_int_equal(_IOC_NR(SCDC_IOC_NEXT), 0x21);
}

static void malformed_calls_are_refused(void **state)
{
    put(*state, "file", "text\n");
    int file = open_in(*state, "file", O_RDONLY);
    assert_code(call(file, SCDC_IOC_NEXT), -ENODATA);
    assert_code(start(file, SCDC_BATCH_CONTINUED, REQUEST("grep\0text")), -EINVAL);
    assert_code(start(file, 4, REQUEST("grep\0text")), -EINVAL);
    batch = (struct scdc_batch){.version = SCDC_IOCTL_VERSION + 1};
    assert_code(call(file, SCDC_IOC_START), -EPROTONOSUPPORT);
    batch = (struct scdc_batch){.version = SCDC_IOCTL_VERSION, .size = SCDC_BATCH_DATA_MAX + 1};
    assert_code(call(file, SCDC_IOC_START), -EINVAL);
    assert_code(call(file, _IOWR('S', 0x20, int)), -ENOTTY);

    assert_ok(start(file, 0, REQUEST("grep\0-R\0text")));
    expect_answer(file, "-R (--dereference-recursive) cannot be used here\n",
                  SCDC_BATCH_FAILED | SCDC_BATCH_TROUBLED);
    assert_int_equal(batch.error, EINVAL);
    assert_code(call(file, SCDC_IOC_NEXT), -ENODATA);
    close(file);

    file = open_in(*state, "file", O_WRONLY);
    assert_true(start(file, 0, REQUEST("grep\0text")) < 0);
    close(file);
}

static void a_request_may_come_in_parts_up_to_a_limit(void **state)
{
    static const uint8_t filler[SCDC_BATCH_DATA_MAX];
    put(*state, "file", "text\n");
    int file = open_in(*state, ".", O_RDONLY);
    assert_ok(start(file, SCDC_BATCH_PARTIAL, (struct bytes){(const uint8_t *)"grep\0te", 7}));
    assert_code(call(file, SCDC_IOC_NEXT), -ENODATA);
    assert_ok(start(file, SCDC_BATCH_CONTINUED, REQUEST("xt")));
    expect_answer(file, "file:text\n", SCDC_BATCH_MATCHED);

    size_t sent = 0;
    int result = 0;
    for (; !result; sent += sizeof filler)
        result = start(file, SCDC_BATCH_PARTIAL | (sent ? SCDC_BATCH_CONTINUED : 0),
                       (struct bytes){filler, sizeof filler});
    assert_code(result, -E2BIG);
    assert_in_range(sent, SCDC_REQUEST_MAX, SCDC_REQUEST_MAX + sizeof filler);
    close(file);
}

static void paths_lead_only_downwards(void **state)
{
    put(*state, "above", "text\n");
    assert_ok(mkdir(mount_path(*state, "dir").text, 0755));
    put(*state, "dir/below", "text\n");
    assert_ok(symlink("../above", mount_path(*state, "dir/link").text));
    int file = open_in(*state, "dir", O_RDONLY);
    assert_ok(start(file, 0, REQUEST("grep\0text\0../above\0/above\0link\0below/x\0./below")));
    expect_answer(file,
                  "../above: No such file or directory\n/above: No such file or directory\n"
                  "link: No such file or directory\nbelow/x: Not a directory\n./below:text\n",
                  SCDC_BATCH_MATCHED | SCDC_BATCH_TROUBLED);
    close(file);
}

static void a_search_sees_the_files_as_they_were_and_a_new_one_replaces_it(void **state)
{
    put_large(*state, "a");
    put(*state, "z", "old\n");
    int file = open_in(*state, ".", O_RDONLY), writer = open_in(*state, "z", O_WRONLY);
    assert_ok(start(file, 0, REQUEST("grep\0")));
    while (!batch.size)
        assert_ok(call(file, SCDC_IOC_NEXT));
    assert_int_equal(write(writer, "new", 3), 3);
    assert_ok(unlink(mount_path(*state, "a").text));
    char tail[7] = "";
    while (!(batch.flags & SCDC_BATCH_LAST)) {
        assert_ok(call(file, SCDC_IOC_NEXT));
        for (size_t i = 0; i < batch.size; i++) {
            memmove(tail, tail + 1, 5);
            tail[5] = batch.data[i];
        }
    }
    assert_string_equal(tail, "z:old\n");
    assert_ok(start(file, 0, REQUEST("grep\0old")));
    assert_ok(start(file, 0, REQUEST("grep\0new")));
    expect_answer(file, "z:new\n", SCDC_BATCH_MATCHED);
    close(writer);
    close(file);
}

static void abandoned_searches_give_way_and_are_limited(void **state)
{
    enum {
        RUNNING_MAX = 24,
        OPEN_MAX = 256
    };
    int files[OPEN_MAX + 1];
    put_large(*state, "large");
    for (size_t i = 0; i <= OPEN_MAX; i++)
        files[i] = open_in(*state, "large", O_RDONLY);
    for (size_t i = 0; i < RUNNING_MAX; i++)
        assert_ok(start(files[i], 0, REQUEST("grep\0")));
    assert_ok(start(files[RUNNING_MAX], 0, REQUEST("grep\0-q\0")));
    expect_answer(files[RUNNING_MAX], "", SCDC_BATCH_MATCHED);
    assert_ok(call(files[0], SCDC_IOC_NEXT));
    expect_answer(files[0], NULL, SCDC_BATCH_FAILED | SCDC_BATCH_TROUBLED | SCDC_BATCH_MATCHED);
    assert_int_equal(batch.error, ETIMEDOUT);

    for (size_t i = 0; i <= OPEN_MAX; i++)
        assert_code(start(files[i], SCDC_BATCH_PARTIAL, REQUEST("grep")),
                    i < OPEN_MAX ? 0 : -EAGAIN);
    for (size_t i = 0; i <= OPEN_MAX; i++)
        close(files[i]);
}

static void a_search_is_not_handed_to_another_user(void **state)
{
    mount_stop(*state);
    mount_start(*state, "allow_other");
    put_large(*state, "large");
    int file = open_in(*state, "large", O_RDONLY);
    assert_ok(start(file, 0, REQUEST("grep\0")));
    assert_ok(seteuid(1002));
    int result = call(file, SCDC_IOC_NEXT);
    assert_ok(seteuid(0));
    assert_code(result, -EACCES);
    close(file);
}

static void expect_attribute(const struct mount *mount, size_t room, const char *wanted)
{
    char value[64] = "";
    assert_int_equal(getxattr(mount->point.text, "user.scdc.grep,h:a", value, room),
                     strlen(wanted));
    assert_string_equal(value, room ? wanted : "");
}

static void a_fetch_gets_the_newest_answer_that_fits_what_the_probe_promised(void **state)
{
    put(*state, "file", "a1\n");
    expect_attribute(*state, 0, "a1\n");
    put(*state, "file", "a2\n");
    expect_attribute(*state, 3, "a2\n");

    expect_attribute(*state, 0, "a2\n");
    put(*state, "file", "a3 grown\n");
    expect_attribute(*state, 3, "a2\n");

    char value[3];
    assert_true(getxattr(mount_path(*state, ".").text, "user.scdc.grep,h:a", value, 3) < 0);
    assert_int_equal(errno, ERANGE);
    expect_attribute(*state, 63, "a3 grown\n");
}

static void a_kept_answer_is_not_for_other_credentials(void **state)
{
    const struct mount *mount = *state;
    mount_stop(*state);
    mount_start(*state, "allow_other");
    put(mount, "private", "a secret\n");
    assert_ok(chmod(mount_path(mount, "private").text, 0600));
    int root = open_in(mount, ".", O_RDONLY);
    char value[64];
    assert_int_equal(fgetxattr(root, "user.scdc.grep,h:a", NULL, 0), 9);
    assert_ok(seteuid(1002));
    ssize_t size = fgetxattr(root, "user.scdc.grep,h:a", value, sizeof value);
    assert_ok(seteuid(0));
    assert_int_equal(size, 0);
    close(root);
}

#define ON_A_MOUNT(test) cmocka_unit_test_setup_teardown(test, mount_setup, mount_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_command_numbers_are_fixed),
        ON_A_MOUNT(malformed_calls_are_refused),
        ON_A_MOUNT(a_request_may_come_in_parts_up_to_a_limit),
        ON_A_MOUNT(paths_lead_only_downwards),
        ON_A_MOUNT(a_search_sees_the_files_as_they_were_and_a_new_one_replaces_it),
        ON_A_MOUNT(abandoned_searches_give_way_and_are_limited),
        ON_A_MOUNT(a_search_is_not_handed_to_another_user),
        ON_A_MOUNT(a_fetch_gets_the_newest_answer_that_fits_what_the_probe_promised),
        ON_A_MOUNT(a_kept_answer_is_not_for_other_credentials),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
