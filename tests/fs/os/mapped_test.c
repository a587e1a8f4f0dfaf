#include "fs/os/mapped.h"

#include "tests/support/testing.h"

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

struct copying {
    struct bytes mapped;
    int result;
};

static void *copy_with_signals_blocked(void *argument)
{
    struct copying *copying = argument;
    struct buffer copy = {0};
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    copying->result = mapped_copy(copying->mapped, &copy);
    buffer_free(&copy);
    return NULL;
}

static void a_fault_is_an_error_even_in_a_thread_that_blocks_every_signal(void **state)
{
    (void)state;
    size_t size = (size_t)getpagesize();
    int empty = memfd_create("empty", 0);
    void *pages = mmap(NULL, size, PROT_READ, MAP_SHARED, empty, 0);
    assert_ptr_not_equal(pages, MAP_FAILED);
    struct copying copying = {{pages, size}, 0};
    pthread_t thread;
    assert_ok(pthread_create(&thread, NULL, copy_with_signals_blocked, &copying));
    assert_ok(pthread_join(thread, NULL));
    assert_code(copying.result, -EIO);
    munmap(pages, size);
    close(empty);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fault_is_an_error_even_in_a_thread_that_blocks_every_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
