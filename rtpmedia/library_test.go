package rtpmedia_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ctconf/ct/rtpmedia"
)

// This file has what only a program that imports the package can meet.

func plainAudio() rtpmedia.AudioConfig {
	config := rtpmedia.AudioConfig{Stream: pcmuStream(nil, nil), In: "none", Out: "none"}
	config.Stream.Plain = true
	return config
}

func TestAnIncompleteConfigIsAnError(t *testing.T) {
	ended, stop := context.WithCancel(t.Context())
	stop()
	for cause, spoil := range map[string]func(*rtpmedia.AudioConfig){
		"no Open":          func(c *rtpmedia.AudioConfig) { c.Stream.Open = nil },
		"no audio formats": func(c *rtpmedia.AudioConfig) { c.Stream.Formats = nil },
		"no RawIn":         func(c *rtpmedia.AudioConfig) { c.In = "-" },
		"no RawOut":        func(c *rtpmedia.AudioConfig) { c.Out = "-" },
		"rate of -1 Hz":    func(c *rtpmedia.AudioConfig) { c.Rate = -1 },
	} {
		config := plainAudio()
		spoil(&config)
		if err := rtpmedia.RunAudio(ended, config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// lastWords ends a tool between two blocks, and counts the blocks.
type lastWords struct {
	stop   func()
	blocks atomic.Int32
}

func (w *lastWords) Write(block []byte) (int, error) {
	w.blocks.Add(1)
	time.AfterFunc(time.Millisecond, w.stop)
	return len(block), nil
}

func TestNothingIsWrittenAfterRunAudioReturns(t *testing.T) {
	t.Parallel()
	ctx, stop := context.WithCancel(t.Context())
	config, out := plainAudio(), &lastWords{stop: stop}
	config.Out, config.RawOut = "-", out
	if err := rtpmedia.RunAudio(ctx, config); err != nil {
		t.Fatal(err)
	}
	before := out.blocks.Load()
	if time.Sleep(100 * time.Millisecond); out.blocks.Load() != before {
		t.Error("a block came after the end")
	}
}
