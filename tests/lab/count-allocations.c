/* Preloaded, counts a process's allocations in the file /run/allocations.PID. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);

static unsigned long early, *count = &early;

__attribute__((constructor)) static void start(void)
{
	char path[40];

	sprintf(path, "/run/allocations.%d", getpid());
	int file = open(path, O_RDWR | O_CREAT, 0644);
	if (ftruncate(file, sizeof(*count)))
		_exit(99);
	count = mmap(NULL, sizeof(*count), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	close(file);
}

#define COUNTED(call) (__atomic_add_fetch(count, 1, __ATOMIC_RELAXED), call)

void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t items, size_t size) { return COUNTED(__libc_calloc(items, size)); }
void *realloc(void *old, size_t size) { return COUNTED(__libc_realloc(old, size)); }
