package rtpmedia

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/capture"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/frugal"
	"github.com/ctconf/ct/rtpmedia/internal/mixer"
)

const (
	// These bound AudioConfig's Rate.
	minRate, maxRate = 8000, 192000

	// lastWrite is how long a tool that ends waits for its output to take a block.
	lastWrite = 250 * time.Millisecond
)

// AudioConfig describes an audio tool.
type AudioConfig struct {
	Stream Stream
	Bus    int // the number of the member's bus; may be 0 for a plain stream

	// In and Out are each a device's name, "" for the default device, "none",
	// a path that ends in ".wav", or "-" for RawIn and RawOut.
	In, Out string

	// RawIn and RawOut carry mono 16-bit little-endian samples.
	RawIn  io.Reader
	RawOut io.Writer

	// Rate is that of recordings and raw samples, from 8000 to 192000 Hz. The
	// default is the rate of the stream's starting format.
	Rate int

	// Append goes on with an earlier recording in Out, instead of replacing it.
	Append bool

	// Channels, counted from 1, are the only ones to play of a linear or G.711
	// stream that has several. The default is all that carry sound.
	Channels []int

	// SendSilence turns silence suppression off.
	SendSilence bool

	// Microphone switches the input on and off; it starts off. With no channel
	// it is always on. The bus has no say in this.
	Microphone <-chan bool

	// Warn, if set, gets each sentence that the tool sends as a `notice`, `fault`
	// or `mended`. It is called from any goroutine.
	Warn func(string)
}

func (c AudioConfig) check() error {
	switch {
	case c.In == raw && c.RawIn == nil:
		return errors.New(`the input is "-", but there is no RawIn`)
	case c.Out == raw && c.RawOut == nil:
		return errors.New(`the output is "-", but there is no RawOut`)
	case c.Rate != 0 && (c.Rate < minRate || c.Rate > maxRate):
		return fmt.Errorf("a rate of %d Hz is not from %d to %d", c.Rate, minRate, maxRate)
	}
	return cmp.Or(checkName(c.In), checkName(c.Out))
}

// RunAudio sends the input while the member may talk, and plays the members
// that it may hear, until ctx ends. A missing sound device is a fault, not an
// error. A recording that had to stop is reported at once as a fault, and at
// the end as the error.
//
// A read of RawIn that is under way then is left behind, as is a write to RawOut
// that has stalled.
func RunAudio(ctx context.Context, config AudioConfig) error {
	formats, err := playable(config.Stream.Formats)
	if err := cmp.Or(err, config.check()); err != nil {
		return err
	}
	byType := byPayloadType(config.Stream.Formats)
	if err := pick(byType, formats, config.Channels); err != nil {
		return err
	}
	config.Rate = cmp.Or(config.Rate, formats[0].Rate)
	if config.Stream.Plain {
		config.In = none
	}
	l, err := newLink(config.Stream, config.Bus, config.Warn)
	if err != nil {
		return err
	}
	defer l.close()
	in, err := openInput(config, l.Report)
	if err != nil {
		return err
	}
	defer in.close()
	out, err := openOutput(config, l.Report)
	if err != nil {
		return err
	}
	tool := &audioTool{link: l, in: in, out: out, microphone: config.Microphone == nil}
	if err = tool.assemble(config, formats, byType); err == nil {
		err = tool.run(ctx, config.Microphone)
	}
	return errors.Join(err, out.close())
}

// audioTool joins an input and an output to a link, whose lock guards it.
type audioTool struct {
	*link
	in  input
	out output

	mixer      *mixer.Mixer
	capture    *capture.Capture // nil with no input
	microphone bool
}

func (t *audioTool) assemble(config AudioConfig, formats []capture.Format, byType map[uint8]codec.Format) (err error) {
	if n := formats[0].Separable(); n > 2 && len(config.Channels) == 0 {
		t.notice(fmt.Sprintf("The stream has %d channels, and all that carry sound are mixed. Pick some with --channels, as in --channels 1,2.", n))
	}
	t.mixer = mixer.New(mixer.Config{Rate: t.out.rate, Block: t.out.block, Formats: byType, Say: t.tellCoordinator})
	introduction := [][]string{
		append([]string{"formats", "send"}, codec.Sendable()...),
		append([]string{"formats", "receive"}, codec.Receivable()...),
	}
	if t.in.read == nil {
		introduction = append(introduction, []string{"no_input"})
	}
	t.attach("audio", t.mixer, introduction...)
	if t.in.read != nil {
		t.capture, err = capture.New(capture.Config{Rate: t.in.rate, Formats: formats, Suppress: !config.SendSilence,
			Timestamp: rand.Uint32(), Sender: t.endpoint, Say: t.Say, Report: t.Report})
	}
	return err
}

// tellCoordinator saves the cost of reports that nobody would read.
func (t *audioTool) tellCoordinator(words ...string) {
	if t.endpoint.Me() != "" {
		t.Say(words...)
	}
}

func (t *audioTool) run(ctx context.Context, switches <-chan bool) error {
	t.polls = map[Socket]func(){}
	if err := t.start(t.steer); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	// The two directions run apart, so that a stalled pipe holds up only its own.
	// They share a beat, so that the process wakes once for both.
	beat := time.Now()
	ended := make(chan error, 1)
	go func() { ended <- t.play(ctx, beat) }()
	if t.capture != nil {
		go t.listen(ctx, beat)
	}
	for {
		select {
		case <-ctx.Done():
			select {
			case <-ended:
			case <-time.After(lastWrite):
			}
			return nil
		case err := <-ended:
			return err
		case on, open := <-switches:
			if !open {
				switches = nil
			}
			t.do(func(now time.Time) { t.setMicrophone(on, now) })
		}
	}
}

func (t *audioTool) steer(words []string, now time.Time) {
	t.mixer.Bus(words)
	if t.capture != nil {
		t.capture.Bus(words, now)
	}
}

func (t *audioTool) setMicrophone(on bool, now time.Time) {
	if t.microphone = on; !on && t.capture != nil {
		t.capture.Stop(now)
	}
}

// play mixes a block on every beat.
func (t *audioTool) play(ctx context.Context, beat time.Time) error {
	sleep, release := frugal.Sleeper()
	defer release()
	pace := pacer{beat: beat, period: t.out.block, sleep: sleep, slack: t.out.slack}
	var pcm []int16
	for ctx.Err() == nil {
		pcm = pace.wait(pcm, t.out.rate)
		t.do(func(now time.Time) {
			for _, poll := range t.polls {
				poll()
			}
			t.endpoint.Tick(now)
			t.mixer.Mix(pcm, pace.beat)
			if t.capture != nil {
				t.capture.Tick(now)
			}
		})
		if err := t.out.write(pcm); err != nil {
			return err
		}
	}
	return nil
}

// listen takes a frame from the input on every beat. It does so even while
// nothing is sent, so that old sound never builds up.
func (t *audioTool) listen(ctx context.Context, beat time.Time) {
	sleep, release := frugal.Sleeper()
	defer release()
	pace := pacer{beat: beat, period: capture.Frame, sleep: sleep, slack: inputSlack, selfPaced: t.in.selfPaced}
	var pcm []int16
	for {
		if pcm = pace.wait(pcm, t.in.rate); ctx.Err() != nil {
			return
		}
		err := t.in.read(pcm)
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			if errors.Is(err, io.EOF) {
				t.notice("The audio input has ended, so nothing more is sent.")
			} else {
				t.Report(health.Raised("microphone", "The audio input has stopped: "+err.Error()+".", "Mend the input, and start again."))
			}
			return
		}
		t.do(func(now time.Time) {
			t.endpoint.Tick(now)
			if t.microphone {
				t.capture.Write(pcm, now)
			}
		})
	}
}
