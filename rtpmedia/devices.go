package rtpmedia

import (
	"github.com/ctconf/ct/rtpmedia/internal/device"
)

// Device is a microphone or speakers.
type Device struct {
	Name    string // for [AudioConfig]'s In or Out
	Input   bool
	Default bool
}

// Devices lists the host's sound devices. It fails, saying why, if there are none.
func Devices() ([]Device, error) {
	infos, err := device.List()
	var devices []Device
	for _, info := range infos {
		devices = append(devices, Device(info))
	}
	return devices, err
}
