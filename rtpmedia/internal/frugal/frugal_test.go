package frugal

import (
	"bytes"
	"io"
	"os"
	"slices"
	"testing"
	"time"
)

func TestSleepIsNeverShort(t *testing.T) {
	sleep, release := Sleeper()
	for range 2 {
		for _, d := range []time.Duration{-time.Hour, 0, 1, 300 * time.Microsecond, 5 * time.Millisecond} {
			begun := time.Now()
			if sleep(d); time.Since(begun) < d {
				t.Errorf("slept %v of %v", time.Since(begun), d)
			}
		}
		release()
	}
}

func TestAPipeThatFillsLosesNothing(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	want := bytes.Repeat([]byte("0123456"), 100000)
	go func() {
		defer w.Close()
		out := Writer(w)
		for block := range slices.Chunk(want, 320) {
			if n, err := out.Write(block); n != len(block) {
				t.Errorf("wrote %d bytes: %v", n, err)
			}
		}
	}()
	time.Sleep(50 * time.Millisecond)
	if got, _ := io.ReadAll(r); !bytes.Equal(got, want) {
		t.Errorf("read %d bytes that are not the %d written", len(got), len(want))
	}
}

func TestAClosedPipeIsAnError(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	r.Close()
	if _, err := Writer(w).Write([]byte{1}); err == nil {
		t.Error("the write succeeded")
	}
}
