//go:build cgo && !linux

package device

// quietDrivers has nothing to do where there is no ALSA.
func quietDrivers() {}
