package rtpmedia

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/device"
	"github.com/ctconf/ct/rtpmedia/internal/frugal"
	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

const (
	// Each block costs a wake-up and adds its length to the delay. A device has a
	// buffer of its own to make up for, so it gets the shorter one.
	block       = 20 * time.Millisecond
	deviceBlock = 10 * time.Millisecond

	// After a hold-up, a player is better off without old sound, while a
	// recording must keep to real time.
	playerSlack    = 200 * time.Millisecond
	recordingSlack = time.Minute
)

// output is where the mix goes.
type output struct {
	rate         int
	block, slack time.Duration
	write        func(pcm []int16) error // an error ends the tool
	close        func() error
}

func openOutput(config AudioConfig, notice func(string)) (output, error) {
	// Levels and the active speaker are still worked out when nothing is played.
	out := output{rate: config.Rate, block: block, slack: playerSlack,
		write: func([]int16) error { return nil }, close: func() error { return nil }}
	switch {
	case config.Out == none:
	case config.Out == raw:
		out.write = rawWriter(frugal.Writer(config.RawOut))
	case isWAV(config.Out):
		r, err := openRecording(config, notice)
		if err != nil {
			return output{}, err
		}
		g := &guard{use: r.write, closer: r}
		out.slack, out.write, out.close = recordingSlack, g.call, g.close
	default:
		speakers, err := device.OpenSpeakers(device.Options{Name: config.Out, Rate: deviceRate, Warn: notice})
		if err != nil {
			notice("You cannot hear the others: " + err.Error())
			break
		}
		g := &guard{use: func(pcm []int16) error { speakers.Write(pcm); return nil }, closer: speakers}
		out.rate, out.block, out.write, out.close = deviceRate, deviceBlock, g.call, g.close
	}
	return out, nil
}

func rawWriter(w io.Writer) func([]int16) error {
	var buf []byte
	return func(pcm []int16) error {
		buf = buf[:0]
		for _, s := range pcm {
			buf = binary.LittleEndian.AppendUint16(buf, uint16(s))
		}
		if _, err := w.Write(buf); err != nil {
			return fmt.Errorf("the program that takes the raw audio has stopped: %w", err)
		}
		return nil
	}
}

// recording outlives a full disk: the conference matters more than its record,
// and space may be freed.
type recording struct {
	file    *wav.Recorder
	path    string
	notice  func(string)
	failing bool
	failed  bool // ever
}

func openRecording(config AudioConfig, notice func(string)) (*recording, error) {
	if sameFile(config.In, config.Out) {
		return nil, fmt.Errorf("recording to %s would destroy the input; record to another file", config.Out)
	}
	open := wav.Create
	if config.Append {
		open = wav.Append
	}
	file, err := open(config.Out, config.Rate)
	return &recording{file: file, path: config.Out, notice: notice}, err
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (r *recording) write(pcm []int16) error {
	err := r.file.Write(pcm)
	if err != nil && !r.failing {
		r.failed = true
		r.notice(err.Error())
	}
	r.failing = err != nil
	return nil
}

// Close fails if any sound could not be written; a notice has given the cause.
func (r *recording) Close() error {
	err := r.file.Close()
	if r.failed {
		return fmt.Errorf("part of the sound is missing from %s, because it could not be written", r.path)
	}
	return err
}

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
