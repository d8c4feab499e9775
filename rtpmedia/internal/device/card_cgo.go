//go:build cgo

package device

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/gen2brain/malgo"
)

var errNoDevice = errors.New("no sound device was found")

// List returns the microphones and then the speakers. It fails if there are none.
func List() ([]Info, error) {
	all, err := listAll()
	if err != nil {
		return nil, fmt.Errorf("%w; plug one in, or start the sound server", err)
	}
	return all, nil
}

func listAll() ([]Info, error) {
	s, err := connect()
	if err != nil {
		return nil, err
	}
	defer s.close()
	microphones, _ := s.list(input)
	speakers, _ := s.list(output)
	if len(microphones)+len(speakers) == 0 {
		return nil, errNoDevice
	}
	return append(microphones, speakers...), nil
}

// A soundSystem is a connection to the sound server or the drivers. Each card has its own, so
// that a card that is opened again also outlives a restart of the server.
type soundSystem struct{ *malgo.AllocatedContext }

// connect names the backends to leave out miniaudio's last resort, a device that discards the
// sound, which would hide that there is none.
func connect() (soundSystem, error) {
	context, err := malgo.InitContext(backends(), malgo.ContextConfig{}, nil)
	if err != nil {
		return soundSystem{}, errNoDevice
	}
	return soundSystem{context}, nil
}

func (s soundSystem) close() {
	_ = s.Uninit() // fails only for a context that was never made
	s.Free()
}

func (d direction) kind() malgo.DeviceType {
	if d == input {
		return malgo.Capture
	}
	return malgo.Playback
}

// list returns nothing for a sound system that cannot say what it has.
func (s soundSystem) list(d direction) (devices []Info, ids []malgo.DeviceID) {
	found, _ := s.Devices(d.kind())
	for _, f := range found {
		devices = append(devices, Info{Name: f.Name(), Input: d == input, Default: f.IsDefault != 0})
		ids = append(ids, f.ID)
	}
	return devices, ids
}

func openCard(d direction, o Options) (*card, error) {
	s, err := connect()
	if err != nil {
		return nil, err
	}
	c, err := s.open(d, o)
	if err != nil {
		s.close()
	}
	return c, err
}

func (s soundSystem) open(d direction, o Options) (*card, error) {
	devices, ids := s.list(d)
	if len(devices) == 0 {
		return nil, errNoDevice
	}
	stream := malgo.SubConfig{Format: malgo.FormatS16, Channels: 1}
	if o.Name != "" {
		i, err := Choose(devices, o.Name)
		if err != nil {
			return nil, err
		}
		var pinner runtime.Pinner
		defer pinner.Unpin()
		pinner.Pin(&ids[i])
		stream.DeviceID = unsafe.Pointer(&ids[i])
	}
	// The rate is left to the card, because miniaudio's resampler is only linear.
	config := malgo.DefaultDeviceConfig(d.kind())
	config.Capture, config.Playback = stream, stream
	config.PeriodSizeInMilliseconds = uint32(period.Milliseconds())
	config.Pulse = malgo.PulseDeviceConfig{StreamNameCapture: "ct microphone", StreamNamePlayback: "ct conference"}

	c := new(card)
	device, err := malgo.InitDevice(s.Context, config, malgo.DeviceCallbacks{
		Data: c.exchange,
		Stop: func() { c.stopped.Store(true) },
	})
	if err != nil {
		return nil, fmt.Errorf("the device cannot be opened (%w)", err)
	}
	if d == input {
		c.cushion = newCushion(int(device.SampleRate()), o.Rate)
	} else {
		c.cushion = newCushion(o.Rate, int(device.SampleRate()))
	}
	if err := device.Start(); err != nil {
		device.Uninit()
		return nil, fmt.Errorf("the device does not start (%w)", err)
	}
	c.close = func() {
		device.Uninit()
		s.close()
	}
	return c, nil
}

// exchange runs on the card's thread, once a period.
func (c *card) exchange(toPlay, captured []byte, _ uint32) {
	c.moved.Store(true)
	if toPlay != nil {
		c.cushion.take(asSamples(toPlay))
	} else {
		c.cushion.put(asSamples(captured))
	}
}

func asSamples(b []byte) []int16 {
	return unsafe.Slice((*int16)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/2)
}
