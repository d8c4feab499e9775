package device

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>

typedef void (*handler)(const char *file, int line, const char *function, int err, const char *format, ...);

static void ignore(const char *file, int line, const char *function, int err, const char *format, ...) {}

static void quiet_alsa(void) {
	void *alsa = dlopen("libasound.so.2", RTLD_NOW);
	int (*set)(handler) = alsa ? dlsym(alsa, "snd_lib_error_set_handler") : 0;
	if (set) set(ignore);
}
*/
import "C"

import "sync"

// quietDrivers stops ALSA from printing a page about each device that is missing, over the screen.
var quietDrivers = sync.OnceFunc(func() { C.quiet_alsa() })
