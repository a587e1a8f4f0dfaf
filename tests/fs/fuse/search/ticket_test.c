/* Reading the answer of the search ioctl through a ticket. */
#include "fs/fuse/public/scdc_ioctl.h"
#include "tests/support/mount.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

static struct scdc_batch batches[SCDC_BUNDLE_MAX + 1];

/* Starts a search that prints all of `text`, which this makes. Returns the open file. */
static int start_long_answer(const struct mount *mount, struct buffer *text,
                             struct scdc_ticket *ticket)
{
    static const char request[] = "grep\0-aU\0";
    struct random random = random_seeded(1);
    random_text(&random, 3000000, text);
    buffer_put_u8(text, '\n');
    file_write(mount_path(mount, "text").text, buffer_bytes(text));
    assert_ok(chmod(mount_path(mount, "text").text, 0644));
    int file = open(mount_path(mount, "text").text, O_RDONLY | O_CLOEXEC);
    assert_code(ioctl(file, SCDC_IOC_TICKET, ticket) ? -errno : 0, -ENODATA);
    batches[0] = (struct scdc_batch){.version = SCDC_IOCTL_VERSION, .size = sizeof request};
    memcpy(batches[0].data, request, sizeof request);
    assert_ok(ioctl(file, SCDC_IOC_START, batches));
    assert_ok(ioctl(file, SCDC_IOC_TICKET, ticket));
    return file;
}

/* Returns the number of batches, or a negative errno. */
static int redeem(int file, const struct scdc_ticket *ticket, size_t room)
{
    ssize_t size = fgetxattr(file, ticket->name, batches, room * sizeof *batches);
    if (size < 0)
        return -errno;
    size_t last = ((size_t)size - 1) / sizeof *batches;
    assert_int_equal(size, last * sizeof *batches + offsetof(struct scdc_batch, data) +
                               batches[last].size);
    return (int)last + 1;
}

static void tickets_and_ioctls_may_take_turns(void **state)
{
    struct buffer text = {0}, answer = {0};
    struct scdc_ticket ticket;
    int file = start_long_answer(*state, &text, &ticket), count = 1, most = 0;
    for (size_t round = 0;; round++) {
        for (int i = 0; i < count; i++)
            buffer_put(&answer, batches[i].data, batches[i].size);
        if (batches[count - 1].flags & SCDC_BATCH_LAST)
            break;
        size_t room = round % (SCDC_BUNDLE_MAX + 2);
        count = room ? redeem(file, &ticket, room) : ioctl(file, SCDC_IOC_NEXT, batches) + 1;
        assert_in_range(count, 1, room ? room : 1);
        most = count > most ? count : most;
    }
    assert_true(bytes_equal(buffer_bytes(&answer), buffer_bytes(&text)));
    assert_int_equal(most, SCDC_BUNDLE_MAX);
    assert_code(redeem(file, &ticket, 1), -ENODATA);
    close(file);
    buffer_free(&text);
    buffer_free(&answer);
}

static void a_ticket_serves_only_its_user_and_its_search(void **state)
{
    struct buffer text = {0};
    struct scdc_ticket old, ticket;
    mount_stop(*state);
    mount_start(*state, "allow_other");
    int file = start_long_answer(*state, &text, &old);
    assert_ok(ioctl(file, SCDC_IOC_TICKET, &ticket));
    assert_code(redeem(file, &old, 1), -ENODATA);
    assert_code(redeem(file, &(struct scdc_ticket){"user.scdc.ticket:"}, 1), -ENODATA);
    assert_code(redeem(file, &ticket, 0), -ERANGE);
    assert_ok(seteuid(1002));
    int result = redeem(file, &ticket, 1);
    assert_ok(seteuid(0));
    assert_code(result, -EACCES);
    assert_int_equal(redeem(file, &ticket, 1), 1);
    close(file);
    buffer_free(&text);
}

static void the_command_number_is_fixed(void **state)
{
    (void)state;
    assert_int_equal(SCDC_IOC_TICKET, _IOR('S', 0x22, char[64]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_command_number_is_fixed),
        cmocka_unit_test_setup_teardown(tickets_and_ioctls_may_take_turns, mount_setup,
                                        mount_teardown),
        cmocka_unit_test_setup_teardown(a_ticket_serves_only_its_user_and_its_search, mount_setup,
                                        mount_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
