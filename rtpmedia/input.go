package rtpmedia

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/device"
	"github.com/ctconf/ct/rtpmedia/internal/wav"
)

// The names of inputs and outputs that are neither devices nor files.
const (
	none = "none"
	raw  = "-"
)

const (
	// deviceRate suits every format, whichever a poll switches to.
	deviceRate = 48000

	// inputSlack is the most sound that is sent in a burst after a hold-up.
	inputSlack = 200 * time.Millisecond
)

// input is where the member's voice comes from.
type input struct {
	rate      int
	read      func(pcm []int16) error // fills pcm; nil if there is no input
	close     func()
	selfPaced bool // read waits for the sound
}

func isWAV(name string) bool { return strings.EqualFold(filepath.Ext(name), ".wav") }

// checkName keeps a sound file of another kind from being taken for a missing device.
func checkName(name string) error {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".aac", ".aiff", ".au", ".flac", ".m4a", ".mp3", ".ogg", ".opus", ".pcm", ".raw":
		return fmt.Errorf("%s is not a .wav file; convert it, or pipe raw samples through - with ffmpeg or sox", name)
	}
	return nil
}

func openInput(config AudioConfig, report func(health.Change)) (input, error) {
	nothing := input{close: func() {}}
	switch {
	case config.In == none:
		return nothing, nil
	case config.In == raw:
		return input{rate: config.Rate, read: rawReader(config.RawIn), close: nothing.close, selfPaced: true}, nil
	case isWAV(config.In):
		file, err := wav.Open(config.In)
		if err != nil {
			return nothing, err
		}
		return guardedInput(file.Rate(), func(pcm []int16) error { return readLooped(file, pcm) }, file), nil
	}
	microphone, err := device.OpenMicrophone(device.Options{Name: config.In, Rate: deviceRate, Report: report})
	if err != nil {
		report(health.Failed("microphone", "Others cannot hear you", err))
		return nothing, nil
	}
	return guardedInput(deviceRate, func(pcm []int16) error { microphone.Read(pcm); return nil }, microphone), nil
}

// guardedInput makes an input that may be closed while its loop still runs.
func guardedInput(rate int, read func([]int16) error, source io.Closer) input {
	g := &guard{use: read, closer: source}
	return input{rate: rate, read: g.call, close: func() { g.close() }}
}

func readLooped(file *wav.Reader, pcm []int16) error {
	for rewound := false; len(pcm) > 0; {
		n, err := file.Read(pcm)
		switch {
		case errors.Is(err, io.EOF) && n == 0 && rewound:
			return errors.New("the WAV file has been emptied")
		case errors.Is(err, io.EOF):
			file.Rewind()
		case err != nil:
			return err
		}
		pcm, rewound = pcm[n:], n == 0
	}
	return nil
}

// rawReader pads the last samples with silence to a whole frame.
func rawReader(r io.Reader) func([]int16) error {
	var buf []byte
	return func(pcm []int16) error {
		buf = slices.Grow(buf[:0], 2*len(pcm))[:2*len(pcm)]
		n, err := io.ReadFull(r, buf)
		if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		clear(buf[n&^1:])
		for i := range pcm {
			pcm[i] = int16(binary.LittleEndian.Uint16(buf[2*i:]))
		}
		return nil
	}
}
