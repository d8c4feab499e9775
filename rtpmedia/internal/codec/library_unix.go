//go:build unix

package codec

import (
	"runtime"

	"github.com/ebitengine/purego"
)

func libopusFiles() []string {
	if runtime.GOOS == "darwin" {
		// Homebrew's two folders and MacPorts'. A bare name would be looked for in the current folder.
		return []string{"/opt/homebrew/lib/libopus.0.dylib", "/usr/local/lib/libopus.0.dylib", "/opt/local/lib/libopus.0.dylib"}
	}
	return []string{"libopus.so.0"}
}

func openLibrary(file string) (symbol func(name string) (uintptr, error), err error) {
	library, err := purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(name string) (uintptr, error) { return purego.Dlsym(library, name) }, err
}
