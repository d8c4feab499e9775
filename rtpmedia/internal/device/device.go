// Package device gives the audio tool a microphone and speakers.
//
// The caller keeps its own clock, and reads or writes mono samples at its own rate without ever
// waiting for the sound card. A device that goes away is silent until it can be opened again.
// Sound cards are reached through miniaudio, which needs cgo: other builds report that they have
// no devices.
package device

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/host/health"
)

// Info describes a device.
type Info struct {
	Name    string
	Input   bool // a microphone, not speakers
	Default bool
}

// Options chooses a device and says how it is used.
type Options struct {
	Name   string              // all or a unique part of a listed name, in any case; empty for the default
	Rate   int                 // of the caller's samples, in Hz
	Report func(health.Change) // told, on another goroutine, when the device is lost and when it is back
}

// A Microphone is an open input device.
type Microphone struct{ *keeper }

// OpenMicrophone starts to capture sound.
func OpenMicrophone(o Options) (*Microphone, error) {
	k, err := keep(input, o, openCard)
	if err != nil {
		return nil, err
	}
	return &Microphone{k}, nil
}

// Read fills pcm with the next samples, or with silence if they have not arrived.
func (m *Microphone) Read(pcm []int16) {
	if c := m.cushion.Load(); c != nil {
		c.take(pcm)
	} else {
		clear(pcm)
	}
}

// Speakers is an open output device.
type Speakers struct{ *keeper }

// OpenSpeakers starts to play, silence at first.
func OpenSpeakers(o Options) (*Speakers, error) {
	k, err := keep(output, o, openCard)
	if err != nil {
		return nil, err
	}
	return &Speakers{k}, nil
}

// Write queues samples to be played. It is meant to be called steadily, silence included.
func (s *Speakers) Write(pcm []int16) {
	if c := s.cushion.Load(); c != nil {
		c.put(pcm)
	}
}

// A direction is named as messages and conditions name it.
type direction string

const (
	input  direction = "microphone"
	output direction = "speakers"
)

func (d direction) flag() string {
	if d == input {
		return "--in"
	}
	return "--out"
}

// Choose returns the index of the device that a name means.
func Choose(devices []Info, name string) (int, error) {
	if i := slices.IndexFunc(devices, func(d Info) bool { return strings.EqualFold(d.Name, name) }); i >= 0 {
		return i, nil
	}
	var matches []string
	var match int
	for i, d := range devices {
		if strings.Contains(strings.ToLower(d.Name), strings.ToLower(name)) {
			matches, match = append(matches, d.Name), i
		}
	}
	switch len(matches) {
	case 0:
		return -1, fmt.Errorf("no device is called %q", name)
	case 1:
		return match, nil
	}
	return -1, fmt.Errorf("%q could mean any of %q", name, matches)
}
