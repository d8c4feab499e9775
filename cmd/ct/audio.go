package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/rtpmedia"
)

const (
	minSampleRate = 8000
	maxSampleRate = 192000

	// childInput is the descriptor on which ct join passes raw audio, since it
	// keeps standard input for the microphone switch.
	childInput = 3
)

func audioCommand() *cobra.Command {
	var (
		media       mediaFlags
		config      rtpmedia.AudioConfig
		vad         string
		child, list bool
	)
	cmd := &cobra.Command{
		Use:   "audio FILE --bus N",
		Short: "Send and play a conference's audio, as the bus directs",
		Long: `ct join runs this tool for you. Run by hand, beside ct join --no-audio, its
microphone is on, and it sends whenever the member has the floor.

With a plain SDP file from another program it plays every source, sends
nothing, and needs no bus. Raw PCM is mono, 16-bit and little-endian.`,
		Example: `  ct audio standup.sdp --bus 7
  ct audio standup.sdp --bus 7 --in speech.wav --out heard.wav
  ct audio radio.sdp --out - --rate 48000 | aplay -f S16_LE -r 48000
  ct audio --list-devices`,
		Args: func(cmd *cobra.Command, args []string) error {
			if list {
				return exactArgs()(cmd, args)
			}
			return exactArgs("FILE")(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case list:
				return listDevices(cmd.OutOrStdout())
			case config.Out == "-" && term.IsTerminal(int(os.Stdout.Fd())):
				return usagef("--out - writes raw audio, which would garble the terminal; pipe it into a player")
			case vad != "on" && vad != "off":
				return usagef("--vad is on or off, not %q", vad)
			case cmd.Flags().Changed("rate") && (config.Rate < minSampleRate || config.Rate > maxSampleRate):
				return usagef("--rate is in Hz, from %d to %d", minSampleRate, maxSampleRate)
			}
			s, err := readSession(cmd, args[0])
			if err != nil {
				return err
			}
			if !s.Plain() && !cmd.Flags().Changed("bus") {
				return usagef("--bus is missing: give the number that ct join shows")
			}
			if config.Stream, err = media.stream(s, "audio"); err != nil {
				return err
			}
			config.Bus, config.SendSilence = media.bus, vad == "off"
			config.RawIn, config.RawOut, config.Warn = cmd.InOrStdin(), cmd.OutOrStdout(), warn(cmd)
			ctx := cmd.Context()
			if child {
				ctx, config.Microphone = followParent(ctx, cmd.InOrStdin())
				config.Warn = nil // the parent shows the notices and faults on the bus
				if config.In == "-" {
					config.RawIn = os.NewFile(childInput, "raw audio")
				}
			}
			// The work is small and serial; a second processor would only be woken to look for more.
			runtime.GOMAXPROCS(1)
			return rtpmedia.RunAudio(ctx, config)
		},
	}
	media.register(cmd)
	deviceFlags(cmd, &config.In, &config.Out)
	channelsFlag(cmd, &config.Channels)
	flags := cmd.Flags()
	flags.StringVar(&vad, "vad", "on", "send nothing during silence: `on|off`")
	flags.IntVar(&config.Rate, "rate", 0, "sample rate `HZ` of raw PCM and recordings (default: that of the starting format)")
	flags.BoolVar(&config.Append, "append", false, "go on with the recording in --out instead of replacing it")
	flags.BoolVar(&list, "list-devices", false, "list the microphones and speakers")
	flags.BoolVar(&child, "child", false, "take the microphone switch from standard input, and exit when it ends")
	flags.MarkHidden("child")
	return cmd
}

// followParent reads the microphone switch from ct join's pipe. The context
// ends with the pipe, so the tool cannot outlive its parent.
func followParent(ctx context.Context, pipe io.Reader) (context.Context, <-chan bool) {
	ctx, stop := context.WithCancel(ctx)
	switches := make(chan bool)
	go func() {
		defer stop()
		for lines := bufio.NewScanner(pipe); lines.Scan(); {
			if line := strings.TrimSpace(lines.Text()); line == "mic on" || line == "mic off" {
				select {
				case switches <- line == "mic on":
				case <-ctx.Done():
					return
				}
			}
		}
	}()
	return ctx, switches
}

func listDevices(out io.Writer) error {
	devices, err := rtpmedia.Devices()
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, device := range devices {
		flag, note := "--out", ""
		if device.Input {
			flag = "--in"
		}
		if device.Default {
			note = "\t(default)"
		}
		fmt.Fprintf(table, "%s\t%s%s\n", flag, textfile.Printable(device.Name), note)
	}
	return table.Flush()
}
