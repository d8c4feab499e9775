package rtpmedia

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"syscall"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/device"
	"github.com/ctconf/ct/rtpmedia/internal/frugal"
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

func openOutput(config AudioConfig, report func(health.Change)) (output, error) {
	// Levels and the active speaker are still worked out when nothing is played.
	out := output{rate: config.Rate, block: block, slack: playerSlack,
		write: func([]int16) error { return nil }, close: func() error { return nil }}
	switch {
	case config.Out == none:
	case config.Out == raw:
		out.write = rawWriter(frugal.Writer(config.RawOut), gaps{report: report})
	case isWAV(config.Out):
		r, err := openRecording(config, report)
		if err != nil {
			return output{}, err
		}
		g := &guard{use: r.write, closer: r}
		out.slack, out.write, out.close = recordingSlack, g.call, g.close
	default:
		speakers, err := device.OpenSpeakers(device.Options{Name: config.Out, Rate: deviceRate, Report: report})
		if err != nil {
			report(health.Failed("speakers", "You cannot hear the others", err))
			break
		}
		g := &guard{use: func(pcm []int16) error { speakers.Write(pcm); return nil }, closer: speakers}
		out.rate, out.block, out.write, out.close = deviceRate, deviceBlock, g.call, g.close
	}
	return out, nil
}

// rawWriter outlives a full disk, as a recording does, but not its reader.
func rawWriter(w io.Writer, lost gaps) func([]int16) error {
	var buf []byte
	return func(pcm []int16) error {
		buf = buf[:0]
		for _, s := range pcm {
			buf = binary.LittleEndian.AppendUint16(buf, uint16(s))
		}
		switch _, err := w.Write(buf); {
		case err == nil:
			lost.note(nil)
		case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
			lost.note(fmt.Errorf("cannot write the raw audio: %w; free some space on its disk", err))
		default:
			return fmt.Errorf("the program that takes the raw audio has stopped: %w", err)
		}
		return nil
	}
}
