#!/bin/bash
# Runs in the guest, under systemd. It leaves /lab/passed behind only if every step holds.
set -eEuo pipefail
recorder=/sys/kernel/debug/recorder
profile=/etc/primux/profile.toml
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"' ERR
trap 'journalctl --no-pager -o short-monotonic >/lab/journal.log' EXIT

step() { echo "lab-service: $*"; }
unit() { systemctl show --value -p "$1" primux; }
is() { [[ $(unit "$1") == "$2" ]]; }
said() { grep -q "$1" < <(journalctl -o cat -u primux); }
as() { setpriv --reuid=nobody --regid=nogroup --groups="$1" "${@:2}"; }
wait_for() {
    for _ in $(seq 200); do
        "$@" && return
        sleep 0.3
    done
    return 1
}
# BLANK is high, and the last thing that the TLC5947 latched is all zeros.
is_dark() {
    (($(<$recorder/levels) >> 22 & 1))
    [[ $(grep -a ' S 1.0 ' $recorder/log | tail -1) =~ \ 0{72}$ ]]
    [[ $(grep -a ' S 1.0 \| G 23 ' $recorder/log | tail -1) == *'G 23 0' ]]
}
is_lit() {
    echo 0 >$recorder/length
    wait_for grep -aq ' G 22 0' $recorder/log
}
install_keeps_everything() {
    local before
    before=$(unit MainPID)
    dpkg -i "/lab/$1.deb"
    is SubState running
    [[ $(unit MainPID) != "$before" && $(primux ctl brightness) == 0.4 ]]
    cmp $profile /lab/profile.toml
    is_lit
}

step "a fresh install drives no pin"
dpkg -i /lab/old.deb
systemctl start primux
primux blank
is ActiveState inactive
is UnitFileState enabled
[[ $(<$recorder/length) == 0 ]]

step "it captures from inside its sandbox"
sleep infinity | modetest -M vkms -s Virtual-1:640x480 >/dev/null &
wait_for grep -q 'allocated by = modetest' /sys/kernel/debug/dri/0/state
cp /lab/profile.toml $profile
systemctl start primux
wait_for said 'capturing Virtual-1'
sleep 3
cp $recorder/log /lab/bus.log
main=$(unit MainPID)
[[ $(ps -o user= -p "$main") == primux ]]
grep -q 'CapPrm:.0000000000000000' "/proc/$main/status"
grep -q 'CapEff:.0000000000200000' "/proc/$(pgrep -P "$main")/status"
grep -q 'FF  *90 light' < <(ps -L -o cls=,pri=,comm= -p "$main")
if said 'not locked\|no real-time'; then false; fi
primux doctor || true

step "only its group may control it"
as primux primux ctl brightness 40%
as primux primux ctl status
if as nogroup primux ctl status; then false; fi

step "a bad reload keeps the old profile"
echo 'broken = 1' >>$profile
if systemctl reload primux; then false; fi
wait_for said 'optics.cyan.broken: unknown key'
is MainPID "$main"

step "SIGKILL leaves it dark, though the profile is broken, and it comes back"
is_lit
kill -KILL "$main"
wait_for is SubState auto-restart
is_dark
cp /lab/profile.toml $profile
wait_for is SubState running
is_lit
systemctl reload primux

step "the watchdog ends a service that hangs"
kill -STOP "$(unit MainPID)"
wait_for is SubState auto-restart
is Result watchdog
is_dark
wait_for is SubState running

step "it outlives an SPI device that vanishes, and one that appears starts it"
main=$(unit MainPID)
echo spi1.0 >/sys/bus/spi/drivers/spidev/unbind
wait_for said 'output: .*spidev1.0'
echo spi1.0 >/sys/bus/spi/drivers/spidev/bind
is_lit
is MainPID "$main"
systemctl stop primux
is Result success
is_dark
echo spi0.0 >/sys/bus/spi/drivers/spidev/unbind
udevadm settle
echo spi0.0 >/sys/bus/spi/drivers/spidev/bind
wait_for is SubState running

step "set-up adds a second screen, as an instance that runs beside the first"
mkdir -p /boot/firmware
echo dtoverlay=vc4-kms-v3d >/boot/firmware/config.txt
echo rootwait >/boot/firmware/cmdline.txt
primux setup --yes --instance right st7789 --set 'panel.dbi={spi="/dev/spidev0.1",dc=5,reset=6}' \
    --set backlight.strings.white.line=16
[[ $(systemctl is-enabled primux@right) == enabled ]]
systemctl start primux@right
wait_for grep -aq ' S 0.1 .* 29$' $recorder/log
primux --instance right ctl brightness 100%
[[ $(primux ctl brightness) == 0.4 && $(primux --instance right ctl brightness) == 1 ]]
systemctl reload primux@right
is_lit
primux setup --yes --instance right --undo
[[ $(systemctl is-active primux@right || true) == inactive && $(</boot/firmware/cmdline.txt) == rootwait ]]
((!($(<$recorder/levels) >> 16 & 1)))
is SubState running

step "an upgrade and a downgrade keep the profile and the brightness"
install_keeps_everything new
install_keeps_everything old

step "an upgrade that refuses the profile leaves the old process running"
main=$(unit MainPID)
echo 'broken = 1' >>$profile
dpkg -i /lab/new.deb
is MainPID "$main"

step "a purge leaves it dark, and keeps only the user's profile"
is_lit
dpkg --purge primux
is_dark
[[ -e $profile && ! -e /var/lib/primux && ! -e /usr/bin/primux && ! -e /run/primux ]]
[[ ! -L /etc/systemd/system/multi-user.target.wants/primux.service ]]
touch /lab/passed
