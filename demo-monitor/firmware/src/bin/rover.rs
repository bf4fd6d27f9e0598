#![no_std]
#![no_main]

#[path = "../device.rs"]
mod device;

#[cortex_m_rt::entry]
fn main() -> ! {
    device::Device::run(firmware::rover::rover)
}
