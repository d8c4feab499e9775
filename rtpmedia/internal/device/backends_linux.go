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

import (
	"path/filepath"
	"sync"

	"github.com/gen2brain/malgo"
)

// quietALSA stops it from printing a page about each device that is missing, over the screen.
var quietALSA = sync.OnceFunc(func() { C.quiet_alsa() })

// backends prefers the sound server, which PipeWire also answers for. It offers ALSA only if there
// is a card, because ALSA lists its plug-ins as devices even if there is none.
func backends() []malgo.Backend {
	if cards, _ := filepath.Glob("/dev/snd/pcm*"); len(cards) == 0 {
		return []malgo.Backend{malgo.BackendPulseaudio}
	}
	quietALSA()
	return []malgo.Backend{malgo.BackendPulseaudio, malgo.BackendAlsa}
}
