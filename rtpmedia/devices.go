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

// ChooseDevice returns the index of the device that [AudioConfig]'s In or Out
// would open, given the inputs or the outputs from [Devices]. The index is -1 if
// the name is empty, or stands for something other than a device. The error says
// why the audio tool would refuse the name.
func ChooseDevice(devices []Device, name string) (int, error) {
	if err := checkName(name); err != nil || name == "" || name == none || name == raw || isWAV(name) {
		return -1, err
	}
	infos := make([]device.Info, len(devices))
	for i, d := range devices {
		infos[i] = device.Info(d)
	}
	return device.Choose(infos, name)
}
