fn main() -> std::process::ExitCode {
    #[cfg(target_arch = "arm")]
    hand_over_to_armv7();
    primux::main()
}

/// The 32-bit package starts on ARMv6, and has a second program for boards with NEON. The choice is
/// made at each start, since a card may be moved to another Pi.
#[cfg(target_arch = "arm")]
fn hand_over_to_armv7() {
    use std::os::unix::process::CommandExt;
    /// From the kernel's arch/arm/include/uapi/asm/hwcap.h.
    const HWCAP_NEON: libc::c_ulong = 1 << 12;
    const HWCAP_VFPV4: libc::c_ulong = 1 << 16;
    const HWCAP_IDIVA: libc::c_ulong = 1 << 17;
    const CORTEX_A7: libc::c_ulong = HWCAP_NEON | HWCAP_VFPV4 | HWCAP_IDIVA;

    let Some(program) = option_env!("PRIMUX_ARMV7_PROGRAM") else { return };
    // SAFETY: it only reads the auxiliary vector.
    if unsafe { libc::getauxval(libc::AT_HWCAP) } & CORTEX_A7 == CORTEX_A7 {
        // If that fails, this program does the work.
        let _ = std::process::Command::new(program)
            .arg0("primux")
            .args(std::env::args_os().skip(1))
            .exec();
    }
}
