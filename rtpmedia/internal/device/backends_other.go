//go:build cgo && !linux

package device

import "github.com/gen2brain/malgo"

// backends are tried in order, and those of other systems are passed over.
func backends() []malgo.Backend {
	return []malgo.Backend{malgo.BackendWasapi, malgo.BackendDsound, malgo.BackendCoreaudio, malgo.BackendPulseaudio, malgo.BackendOss}
}
