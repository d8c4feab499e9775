package main

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
	"github.com/ctconf/ct/rtpmedia"
)

// The payload types that may stand for any format (RFC 3551).
const firstDynamicType, lastDynamicType = 96, 127

type gateFlags struct {
	mediaFlags
	kind, format, from, to, sdp string
	payloadType                 uint8
}

func gateCommand() *cobra.Command {
	var f gateFlags
	cmd := &cobra.Command{
		Use:   "gate FILE --bus N [--from HOST:PORT] [--to HOST:PORT]",
		Short: "Put any RTP program under floor control",
		Long: `Run the gate beside ct join. What a program sends to --from goes to the
conference while you may talk. Whoever has the floor comes out at --to as one
unbroken stream, and the gate prints the SDP that a player needs for it.

The gate does not decode, so it neither mixes nor converts. In a private
session it does the encryption.`,
		Example: `  ct gate standup.sdp --bus 7 --from 127.0.0.1:6000 --to 127.0.0.1:6002 --sdp player.sdp
  ffmpeg -re -i talk.wav -ar 8000 -ac 1 -c:a pcm_mulaw -f rtp rtp://127.0.0.1:6000
  ffmpeg -protocol_whitelist file,udp,rtp -i player.sdp heard.wav`,
		Args: exactArgs("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.kind, "media", "audio", "which stream: `audio|video`")
	flags.StringVar(&f.from, "from", "", "listen at `HOST:PORT` for the program that sends")
	flags.StringVar(&f.to, "to", "", "deliver to the player at `HOST:PORT`; RTCP goes to the next port")
	flags.StringVar(&f.format, "format", "", "the `FORMAT` that the programs use (default: the session's starting format)")
	flags.Uint8Var(&f.payloadType, "payload-type", 0, "deliver under payload type `N`, for a player that insists (default: the session's)")
	flags.StringVar(&f.sdp, "sdp", "", "write the player's SDP to `PATH` (default: standard output)")
	return cmd
}

func (f *gateFlags) run(cmd *cobra.Command, file string) error {
	config, err := f.config(file)
	if err != nil {
		return err
	}
	s, err := readSession(cmd, file)
	switch {
	case err != nil:
		return err
	case s.Plain() && f.from != "":
		return fmt.Errorf("%s is a plain stream with no floor to ask for, so it can only be played: leave out --from", file)
	case !s.Plain() && !cmd.Flags().Changed("bus"):
		return usagef("--bus is missing: give the number that ct join shows")
	}
	media := s.Audio
	if config.Video {
		media = s.Video
	}
	if media != nil && f.format != "" {
		if err := media.Prefer(f.format); err != nil {
			return usagef("--format: %w", err)
		}
	}
	config.Warn = warn(cmd)
	if config.Stream, err = f.stream(s, f.kind); err != nil {
		return err
	}
	if f.from != "" && !config.From.Addr().IsLoopback() {
		config.Warn(fmt.Sprintf("any host that can reach %s can speak in your name; use 127.0.0.1 for a program on this one", config.From))
	}
	if f.to != "" && !config.To.Addr().IsLoopback() && s.Private() {
		config.Warn(fmt.Sprintf("this private session goes to %s unencrypted", config.To))
	}
	if f.to != "" {
		format := media.Formats[0]
		format.PayloadType = cmp.Or(f.payloadType, format.PayloadType)
		if err := f.writeSDP(cmd, playerSDP(s.Title, f.kind, format, config.To)); err != nil {
			return err
		}
	}
	return rtpmedia.RunGate(cmd.Context(), config)
}

// config checks what can be checked without the session.
func (f *gateFlags) config(file string) (config rtpmedia.GateConfig, err error) {
	config.Bus, config.Video, config.PayloadType = f.bus, f.kind == "video", f.payloadType
	if config.From, err = programAddress("--from", f.from); err != nil {
		return config, err
	}
	if config.To, err = programAddress("--to", f.to); err != nil {
		return config, err
	}
	from, to := config.From, config.To
	switch {
	case f.kind != "audio" && f.kind != "video":
		err = usagef("--media is audio or video, not %q", f.kind)
	case f.from == "" && f.to == "":
		err = usagef("give --from for a program that sends, --to for a player, or both")
	case f.sdp != "" && f.to == "":
		err = usagef("--sdp describes what goes to the player: give --to as well")
	case f.payloadType != 0 && (f.payloadType < firstDynamicType || f.payloadType > lastDynamicType):
		err = usagef("--payload-type is from %d to %d", firstDynamicType, lastDynamicType)
	case sameFile(f.sdp, file):
		err = usagef("--sdp would overwrite the session file: give another path")
	case to.Addr().IsUnspecified() || to.Port() == math.MaxUint16:
		err = usagef("--to needs the player's own address, and a port with another after it for RTCP")
	case from.Port() == to.Port() && (from.Addr() == to.Addr() || from.Addr().IsUnspecified() && to.Addr().IsLoopback()):
		err = usagef("--from and --to are the same, which would send the speaker back to the conference: use two ports")
	}
	return config, err
}

// programAddress takes the host to be this one if it is left out.
func programAddress(flag, text string) (netip.AddrPort, error) {
	if text == "" {
		return netip.AddrPort{}, nil
	}
	hostPort := strings.TrimSpace(text)
	for _, scheme := range []string{"rtp://", "udp://"} {
		hostPort = strings.TrimPrefix(hostPort, scheme)
	}
	if !strings.Contains(hostPort, ":") {
		hostPort = ":" + hostPort
	}
	resolved, err := net.ResolveUDPAddr("udp", hostPort)
	switch {
	case err != nil || resolved.Port == 0:
		return netip.AddrPort{}, usagef("%s %q is not a known host and a port, such as 127.0.0.1:6000", flag, text)
	case resolved.IP.IsMulticast():
		return netip.AddrPort{}, usagef("%s %s is a multicast group: give the address of one program, such as 127.0.0.1:6000", flag, text)
	}
	host := cmp.Or(resolved.AddrPort().Addr().Unmap(), netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	return netip.AddrPortFrom(host, uint16(resolved.Port)), nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// playerSDP names one format, because most players would ignore or garble a second.
func playerSDP(title, kind string, format session.Format, to netip.AddrPort) []byte {
	format.Name = strings.ToUpper(format.Name) // as some players insist
	d := sdp.Description{Title: title, Media: []sdp.Media{{
		Kind: kind, Host: to.Addr().WithZone("").String(), Port: to.Port(), TTL: sdp.NoTTL,
		Protocol: "RTP/AVP", Formats: []sdp.Format{format},
	}}}
	return d.Marshal()
}

func (f *gateFlags) writeSDP(cmd *cobra.Command, text []byte) (err error) {
	if f.sdp == "" || f.sdp == "-" {
		_, err = cmd.OutOrStdout().Write(text)
	} else {
		err = os.WriteFile(f.sdp, text, 0o666)
	}
	if err != nil {
		return fmt.Errorf("cannot write the player's SDP: %w; give --sdp a path that you can write to", err)
	}
	return nil
}
